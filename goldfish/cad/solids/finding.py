"""Which faces of a file make solids, and which of those are thin."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from goldfish.cad.selection import Selection
from goldfish.cad.solids.screening import may_be_thin
from goldfish.cad.solids.skins import Skin, closed_skins, skins_of
from goldfish.geometry.patches.faces import describe
from goldfish.runtime.threads import serial_blas
from goldfish.values import listing

if TYPE_CHECKING:
    from goldfish.cad.solids.bodies import Body
    from goldfish.cad.solids.walls import Wall

_MOST_SOLIDS_LISTED = 5
_MOST_FACES_LISTED = 30
"""A message names no more than these, so that its remedy is not lost among them."""


class Solid(NamedTuple):
    """Faces that close round a space. Lengths are in metres.

    Attributes:
        faces: Their positions in the file.
        thickness: The mean thickness of its walls; `None` if it is not thin.
        fault: Why it is not thin.
    """

    faces: tuple[int, ...]
    thickness: float | None
    volume: float
    fault: str
    body: Body
    walls: list[Wall]


class Survey(NamedTuple):
    """The solids among the faces that are read.

    Attributes:
        others: The positions in the file of the faces that are in no solid.
        chosen: The positions of all faces that are read.
        names: Those of all faces of the file.
        doubts: What the reader warns of, whichever way the solids are read.
    """

    file: Path
    solids: list[Solid]
    others: tuple[int, ...]
    chosen: list[int]
    names: list[str]
    doubts: list[str]

    @property
    def thin(self) -> list[Solid]:
        """The solids that have mid-surfaces."""
        return [solid for solid in self.solids if solid.thickness is not None]

    def advice(self, *, declared: bool) -> str:
        """For one who reads the faces as they are, from a file that may declare solids."""
        thin = self.thin
        if thin:
            each = [
                f"{self.label(solid.faces)}, about {solid.thickness:.3g} thick" for solid in thin
            ]
            listed = listing(each, _MOST_SOLIDS_LISTED, "; ")
            is_all = len(thin) == len(self.solids) and not self.others
            rest = "" if is_all else ", with only these in faces="
            return (
                f"It holds thin closed solids: {listed}. Their faces are read as "
                "mid-surfaces, so each wall becomes two shells, and far too stiff. Give "
                f'solids="midsurface"{rest}.'
            )
        if declared:
            return (
                "It holds closed solids. Their faces are read as mid-surfaces, so a thin wall "
                "becomes two shells. If that is not meant, export the mid-surfaces."
            )
        return ""

    def label(self, faces: Sequence[int]) -> str:
        """Faces as a message names them."""
        if len(faces) > 3 and list(faces) == list(range(faces[0], faces[-1] + 1)):
            return f"faces {faces[0]} to {faces[-1]}"
        names = listing((describe(index, self.names[index]) for index in faces), _MOST_FACES_LISTED)
        return f"face {names}" if len(faces) == 1 else f"faces {names}"


@serial_blas()
def selected_solids(selection: Selection, *, quick: bool = False) -> Survey:
    """The solids among the chosen faces.

    With `quick`, closed skins that are plainly not thin count among the `Survey.others`.
    """
    faces = selection.record.faces
    names = selection.names
    chosen = selection.chosen
    skins = skins_of(selection.faces, selection.scale)
    closed = closed_skins(skins)
    if quick:
        closed = may_be_thin(skins, closed)
    solids = _solids(skins, closed, chosen) if closed else []
    used = {index for solid in solids for index in solid.faces}
    others = tuple(k for k in chosen if k not in used and not faces[k].left_out)
    faults = [
        f"Face {describe(k, names[k])} cannot be used, and is left out. {faces[k].fault}"
        for k in others
        if faces[k].fault
    ]
    return Survey(selection.file, solids, others, chosen, names, selection.notes + faults)


def _solids(skins: list[Skin], closed: list[dict[int, int]], chosen: list[int]) -> list[Solid]:
    """The solids that closed skins bound, each judged as thin or not."""
    # Shapely is loaded only for files that need it.
    from goldfish.cad.solids.bodies import bodies_of
    from goldfish.cad.solids.walls import mean_thickness, walls_of, why_not_thin

    solids = []
    for body in bodies_of(skins, closed):
        walls = walls_of(body)
        fault = why_not_thin(body, walls)
        thickness = None if fault else mean_thickness(walls)
        positions = tuple(chosen[number] for number in body.faces)
        solids.append(Solid(positions, thickness, body.volume, fault, body, walls))
    return solids
