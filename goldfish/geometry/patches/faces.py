"""Faces: what the user counts and names, however many patches each has become."""

from collections.abc import Iterable, Iterator, MappingView, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from goldfish.errors import ModelError, warn
from goldfish.splines.patch import Patch
from goldfish.values import listing

Selection: TypeAlias = int | str | Patch | slice | Iterable[int | str | Patch] | None
"""Faces by number or by name, or patches as objects; `None` is all of them."""

# What a side of a patch lies on, if not on one of the four sides of its face: a crease, a cut
# through a trimmed face, that face's outer boundary, or one of its holes.
INNER, CUT, OUTER, HOLE = -1, -2, 4, 5


class Position(int):
    """Where a patch stands in its geometry, as opposed to the number of a face."""


class Piece(NamedTuple):
    """A patch with its place in a geometry.

    Attributes:
        face: The number of its face.
        sides: For each of its sides, the face's side that it lies on, or one of the codes above.
        slack: How far a fit has moved it, or its edges may lie from those that they meet.
        smoothing: How far refinement has moved the surface itself.
        is_reversed: Whether the reader has reversed its normal.
    """

    patch: Patch
    face: int
    sides: tuple[int, ...] = (0, 1, 2, 3)
    slack: float = 0.0
    smoothing: float = 0.0
    is_reversed: bool = False

    def with_patch(self, patch: Patch, moved: float = 0.0) -> "Piece":
        """The piece with a refined patch, which lies up to `moved` from its own."""
        smoothing = self.smoothing + moved
        patch = patch.smoothed_by(smoothing) if smoothing else patch
        return self._replace(patch=patch, slack=self.slack + moved, smoothing=smoothing)

    def flipped(self) -> "Piece":
        """The piece with the opposite normal."""
        sides = (self.sides[1], self.sides[0], *self.sides[2:])
        return self._replace(patch=self.patch.flipped(), sides=sides)


@dataclass(frozen=True)
class Face:
    """One face of a CAD file, or one patch as the user gave it.

    Attributes:
        name: Its name, if it has one.
        patches: Where its patches stand in the geometry; none if it was dropped.
    """

    name: str | None
    patches: tuple[int, ...]


def kept_selection(selection: Selection) -> Selection:
    """A selection that can be read twice, and that later changes to the user's list leave alone."""
    if isinstance(selection, list | np.ndarray | Iterator | MappingView):
        return tuple(selection)
    return selection


def select(
    faces: Sequence[Face], patches: Sequence[Patch], selection: Selection, left_out: Sequence[Patch]
) -> tuple[int, ...]:
    """Where the selected patches stand, in the order given and each once."""
    if selection is None or isinstance(selection, slice):
        selection = range(len(faces))[selection or slice(None)]
    keys: list[object] = [selection]
    if isinstance(selection, Iterable) and not isinstance(selection, str):
        keys = list(selection)
    present = [key for key in keys if not any(key is patch for patch in left_out)]
    chosen = [index for key in present for index in matches(faces, patches, key)]
    return tuple(dict.fromkeys(map(int, chosen)))


def selected_faces(
    faces: Sequence[Face], pieces: Sequence[Piece], selection: Selection
) -> tuple[int, ...]:
    """The numbers of the selected faces in the order given, those without a patch included."""
    # Each face gets one position of its own, after those of the pieces.
    stand_ins = [Face(face.name, (len(pieces) + number,)) for number, face in enumerate(faces)]
    owners = [piece.face for piece in pieces] + list(range(len(faces)))
    found = select(stand_ins, [piece.patch for piece in pieces], _as_numbers(selection), ())
    return tuple(dict.fromkeys(owners[position] for position in found))


def _as_numbers(selection: Any) -> Selection:
    """A selection with a plain number for each `Position`, so that `matches` does not warn."""
    if isinstance(selection, Iterable) and not isinstance(selection, str):
        return [int(key) if isinstance(key, Position) else key for key in selection]
    return int(selection) if isinstance(selection, Position) else selection


def matches(faces: Sequence[Face], patches: Sequence[Patch], key: object) -> Sequence[int]:
    """Where the patches stand that one number, name or patch means."""
    is_truth = isinstance(key, bool)
    if isinstance(key, Integral) and not is_truth and -len(faces) <= int(key) < len(faces):
        if isinstance(key, Position) and key not in faces[key].patches:
            warn(
                f"The number {key} is the position of a patch, as junctions and faces give it, but "
                f"here it means face {key}, which is another. Give geometry.patches[{key}] instead."
            )
        return faces[int(key)].patches
    named = [face for face in faces if isinstance(key, str) and face.name == key]
    if named:
        return [index for face in named for index in face.patches]
    found = [index for index, patch in enumerate(patches) if patch is key]
    if found:
        return found
    names = listing(dict.fromkeys(repr(face.name) for face in faces if face.name))
    by_name = f", or one of the names {names}" if names else ""
    raise ModelError(
        f"There is no patch {key!r}. Give an index from 0 to {len(faces) - 1}{by_name}."
    )


def warn_unless_same(faces: Sequence[Face], count: int, number: int) -> None:
    """Warn if the patch at a position, of `count`, is not the face of that number."""
    if not -count <= number < count:
        return
    if not -len(faces) <= number < len(faces) or faces[number].patches == (number % count,):
        return
    owner = next(k for k, face in enumerate(faces) if number % count in face.patches)
    warn(
        f"geometry[{number}] is one patch of face {owner}, as faces were split or dropped; but "
        f"patches={number} and edge({number}, ...) mean all of face {number % len(faces)}. Use "
        f"geometry.face({number}) for that face, or geometry.patches[{number}] for the patch."
    )


def described_selection(selection: Any, patches: Sequence[Patch]) -> Any:
    """A selection as plain data, for `selection_from`."""
    if selection is None or isinstance(selection, str):
        return selection
    if isinstance(selection, slice):
        limits = selection.start, selection.stop, selection.step
        return {"slice": [described_selection(limit, patches) for limit in limits]}
    if isinstance(selection, Patch):
        return {"patch": patches.index(selection)}
    if isinstance(selection, Iterable):
        # A hairline patch that the shell has left out selects nothing.
        keys = [key for key in selection if not isinstance(key, Patch) or key in patches]
        return [described_selection(key, patches) for key in keys]
    return int(selection)


def selection_from(data: Any, patches: Sequence[Patch]) -> Any:
    """The reverse of `described_selection`."""
    if isinstance(data, dict):
        return slice(*data["slice"]) if "slice" in data else patches[data["patch"]]
    return tuple(selection_from(key, patches) for key in data) if isinstance(data, list) else data


def describe(number: int, name: str | None) -> str:
    """A face's number, with its name if that tells more."""
    return f"{number}" if name in (None, "", f"face {number}") else f"{number} ({name!r})"


def by_face(pieces: Sequence[Piece], patches: Iterable[int]) -> dict[int, list[int]]:
    """Some patches, by the numbers of their faces."""
    faces: dict[int, list[int]] = {}
    for index in patches:
        faces.setdefault(pieces[index].face, []).append(index)
    return faces
