"""A set of patches, and how they are joined."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Sized
from functools import cached_property
from itertools import product
from numbers import Integral
from typing import Any, overload

# Loaded at the end of the long chain of imports below, Numba takes 0.15 s more under Python 3.11.
import numba  # noqa: F401
import numpy as np

from goldfish.conveniences import door
from goldfish.conveniences.showing import Angles, Showable
from goldfish.errors import ModelError
from goldfish.files.storage import PathLike
from goldfish.geometry.junctions import joining
from goldfish.geometry.junctions.junction import Junction, along_trace, seam_traces
from goldfish.geometry.junctions.search import NearMiss, Trace
from goldfish.geometry.patches import extents, locating, meshing, orientation
from goldfish.geometry.patches.box_tree import BoxTree, box_tree
from goldfish.geometry.patches.faces import (
    Face,
    Piece,
    Position,
    Selection,
    describe,
    select,
    selected_faces,
    warn_unless_same,
)
from goldfish.geometry.patches.hairlines import without_hairlines
from goldfish.geometry.patches.refining import conforming_geometry, refined_geometry
from goldfish.runtime.threads import serial_blas
from goldfish.splines.atlas import FIRST, Atlas, pack
from goldfish.splines.patch import Patch
from goldfish.splines.roundoff import SAME_POINT
from goldfish.values import (
    Floats,
    Immutable,
    Ints,
    counted,
    frozen,
    listing,
    positive,
)

DEFAULT_GAP = 1 / 2000
"""Of the model's size. Ribs from OpenVSP lie up to a third of that off their skins."""
_GAPS_PER_WIDTH = 10
"""A typical patch is at least so many default tolerances wide, so its two edges stay apart."""
_OF_THE_PATCHES = ("atlas", "bounds", "net_boxes")
"""The cached properties that depend on the patches alone."""


class Geometry(Immutable, Showable):
    """The mid-surfaces of a structure. Junctions between them are found automatically.

    Args:
        patches: The surfaces. Their meshes need not match.
        tolerance: Patches closer than this are joined. The default is 1/2000 of the diagonal of
            the bounding box, and at most a tenth of the typical patch's width.

    Attributes:
        patches: What `len`, iteration and ``[i]`` give.
        faces: What the numbers in ``patches=``, in `edge` and in messages count: the patches as
            they were given or read. They keep their numbers when they are split or dropped.
    """

    def __init__(self, patches: Iterable[Patch], tolerance: float | None = None) -> None:
        items = tuple(patches) if isinstance(patches, Iterable) else (patches,)
        if not items:
            raise ModelError("A Geometry needs at least one patch, but the list is empty.")
        for index, item in enumerate(items):
            if not isinstance(item, Patch):
                hint = " Unpack it: Geometry([*a, *b])." if isinstance(item, Geometry) else ""
                kind = type(item).__name__
                raise ModelError(f"Item {index} of a Geometry is a {kind}, not a Patch.{hint}")
        tolerance = None if tolerance is None else positive(tolerance, "The tolerance")
        pieces = [Piece(patch, face, smoothing=patch.smoothing) for face, patch in enumerate(items)]
        self._set_up(pieces, [p.name for p in items], tolerance)

    def _set_up(
        self, pieces: Iterable[Piece], names: Sequence[str | None], tolerance: float | None
    ) -> None:
        self.pieces = tuple(pieces)
        self.patches = tuple(piece.patch for piece in self.pieces)
        if not self.patches:
            raise ModelError("No patch has an area. Check their control points.")
        members: list[list[int]] = [[] for _ in names]
        for index, piece in enumerate(self.pieces):
            members[piece.face].append(index)
        self.faces = tuple(
            Face(name, tuple(map(Position, own))) for name, own in zip(names, members, strict=True)
        )
        self._tolerance = tolerance
        self._notes: tuple[str, ...] = ()
        self._left_out: tuple[Piece, ...] = ()
        self._thickness: tuple[float, ...] | None = None
        self._baseline: Geometry | None = None
        self._is_kept_whole = False
        self._apart: frozenset[tuple[int, ...]] = frozenset()

    @staticmethod
    def of_pieces(
        pieces: Iterable[Piece],
        names: Sequence[str | None],
        tolerance: float | None,
        notes: Iterable[str] = (),
        apart: Iterable[Sequence[int]] = (),
    ) -> Geometry:
        """A geometry whose faces, which have these names, may each be any number of patches."""
        geometry = Geometry.__new__(Geometry)
        geometry._set_up(pieces, names, tolerance)
        geometry._notes = tuple(notes)
        geometry._apart = frozenset(tuple(sorted(pair)) for pair in apart)
        return geometry

    def derived(self, pieces: Iterable[Piece], notes: Iterable[str] = ()) -> Geometry:
        """The same faces made of other pieces, with more notes."""
        names = [face.name for face in self.faces]
        result = Geometry.of_pieces(
            pieces, names, self.tolerance, (*self._notes, *notes), self._apart
        )
        result._left_out = self._left_out
        result._thickness = self._thickness
        if result.patches == self.patches:  # the very same objects
            known = vars(self).copy()
            vars(result).update({name: known[name] for name in _OF_THE_PATCHES if name in known})
        return result

    def with_thickness(self, thickness: Sequence[float]) -> Geometry:
        """The same geometry, as the mid-surfaces of walls that have these thicknesses."""
        result = self.derived(self.pieces)
        result._thickness = tuple(map(float, thickness))
        return result

    @property
    def thickness(self) -> tuple[float, ...] | None:
        """For mid-surfaces that were made from solids: that of each face, fit for `Shell`."""
        return self._thickness

    def without(self, indices: Sequence[int], gap: float, notes: Iterable[str] = ()) -> Geometry:
        """The geometry without some narrow patches, and joined across a `gap` in their place."""
        result = self.derived((p for i, p in enumerate(self.pieces) if i not in indices), notes)
        result._tolerance = max(self.tolerance, gap)
        result._left_out += tuple(self.pieces[index] for index in indices)
        return result

    @property
    def analysed(self) -> Geometry:
        """What a shell analyses: the geometry without its hairline patches."""
        if self._is_kept_whole or self._baseline is not None:
            return self
        return self._without_hairlines or self

    @cached_property
    def _without_hairlines(self) -> Geometry | None:
        # Not itself if it has none, or a shallow copy would analyse the original.
        result = without_hairlines(self)
        return None if result is self else result

    def kept_whole(self) -> Geometry:
        """The same geometry, of which a shell leaves nothing more out."""
        result = self.derived(self.pieces)
        result._is_kept_whole = True
        return result

    @property
    def left_out(self) -> tuple[Piece, ...]:
        """The patches that it is `without`."""
        return self._left_out

    def left_out_of(self, selection: Selection) -> list[Piece]:
        """The patches of some faces that it is `without`."""
        if not self._left_out:
            return []
        pieces = (*self.pieces, *self._left_out)
        whole = Geometry.of_pieces(pieces, [face.name for face in self.faces], self.tolerance)
        return [pieces[index] for index in whole.indices(selection) if index >= len(self)]

    @property
    def baseline(self) -> Geometry:
        """The geometry on which the junctions were found: this one, before it was `moved`."""
        return self._baseline or self

    @property
    def apart(self) -> frozenset[tuple[int, ...]]:
        """The pairs of faces that are `unjoined`."""
        return self._apart

    @property
    def notes(self) -> tuple[str, ...]:
        """What was repaired, split or fitted on the way to this geometry."""
        return self._notes

    def __len__(self) -> int:
        return len(self.patches)

    def __iter__(self) -> Iterator[Patch]:
        return iter(self.patches)

    @overload
    def __getitem__(self, key: int) -> Patch: ...
    @overload
    def __getitem__(self, key: str) -> Any: ...
    @overload
    def __getitem__(self, key: slice | Sequence[int | str | Patch]) -> Geometry: ...
    def __getitem__(self, key: Selection) -> Patch | Geometry:
        """The patch at a position; or a new geometry of the faces in a list, slice or name.

        A name that means just one patch gives that patch. Once faces have been split or dropped,
        positions are no longer the numbers of faces: then use `face` or `patches`.
        """
        if isinstance(key, Integral):
            if not isinstance(key, Position):
                warn_unless_same(self.faces, len(self), int(key))
            return self.patches[int(key)]
        chosen = [self.pieces[index] for index in self.indices(key)]
        if isinstance(key, str) and len(chosen) == 1:
            return chosen[0].patch
        return self._part(chosen)

    def _part(self, chosen: Sequence[Piece]) -> Geometry:
        """A geometry of some pieces, whose faces are numbered anew."""
        numbers = {old: new for new, old in enumerate(dict.fromkeys(p.face for p in chosen))}
        pieces = (piece._replace(face=numbers[piece.face]) for piece in chosen)
        apart = [[numbers[k] for k in pair] for pair in self._apart if set(pair) <= set(numbers)]
        names = [self.faces[k].name for k in numbers]
        result = Geometry.of_pieces(pieces, names, self.tolerance, apart=apart)
        if self._thickness is None:
            return result
        return result.with_thickness([self._thickness[k] for k in numbers])

    def face(self, key: int | str) -> Geometry:
        """All of the face that ``patches=key`` means, however many patches it has become."""
        return self[[key]]

    def __repr__(self) -> str:
        extent = " x ".join(f"{x:.4g}" for x in self.bounds[1] - self.bounds[0])
        return f"<Geometry of {counted(len(self), 'patch')}, {extent}, area {self.area:.6g}>"

    @cached_property
    def atlas(self) -> Atlas:
        """The patches packed for compiled code."""
        return pack([(p.points, p.knots, p.degree, p.weights) for p in self.patches])

    @cached_property
    def offsets(self) -> Ints:
        """Patch `i` has the control points from ``offsets[i]`` up to ``offsets[i + 1]``."""
        return np.append(self.atlas.layout[:, FIRST], len(self.atlas.weights))

    def nodes(self, patches: Iterable[int]) -> Ints:
        """The numbers of the control points of some patches."""
        return np.concatenate([np.arange(*self.offsets[i : i + 2]) for i in patches])

    def patch_of(self, node: int) -> int:
        """The position of the patch that has the control point of this number."""
        return int(np.searchsorted(self.offsets, node, side="right")) - 1

    @cached_property
    def area(self) -> float:
        """The area of all patches."""
        return sum(patch.area for patch in self.patches)

    @cached_property
    def net_boxes(self) -> Floats:
        """The lowest and the highest corner ``(patches, 2, 3)`` around each control net."""
        return np.array([[p.points.min(axis=(0, 1)), p.points.max(axis=(0, 1))] for p in self])

    @cached_property
    def box_tree(self) -> BoxTree:
        """The boxes in which many points are sought at once."""
        return box_tree(self.patches, self.atlas)

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest corner ``(2, 3)`` of the box around the surfaces."""
        return frozen(extents.bounds(self))

    @property
    def size(self) -> float:
        """The diagonal of `bounds`."""
        return float(np.linalg.norm(self.bounds[1] - self.bounds[0]))

    @cached_property
    def tolerance(self) -> float:
        """The largest gap across which patches are joined."""
        if self._tolerance is not None:
            return self._tolerance
        return min(DEFAULT_GAP * self.size, extents.median_width(self) / _GAPS_PER_WIDTH)

    @property
    def deviation(self) -> float:
        """How far refitting and the smoothing of kinks have moved the surfaces, at most."""
        return max(piece.slack for piece in self.pieces)

    @property
    def reach(self) -> float:
        """How far a surface may lie from where the user takes it to be."""
        return max(self.tolerance, SAME_POINT * self.size) + self.deviation

    @cached_property
    def _search(self) -> tuple[list[Trace], list[NearMiss]]:
        return joining.search(self)

    @property
    def near_misses(self) -> tuple[NearMiss, ...]:
        """The free edges that lie along another patch, but a little too far to be joined."""
        return tuple(self.baseline._search[1])

    @cached_property
    def traces(self) -> tuple[Trace, ...]:
        """The curves of the `junctions` as polylines on the `baseline`, with no warning."""
        traces = self.baseline._search[0]
        return tuple(trace for trace in traces if joining.may_join(self, trace.patches))

    @cached_property
    def junctions(self) -> tuple[Junction, ...]:
        """The curves along which patches meet: on edges, parts of edges, or across faces."""
        if self._baseline is not None:
            kept = [j for j in self._baseline.junctions if joining.may_join(self, j.patches)]
            return tuple(Junction.measured(self.atlas, j.nodes, j.outline) for j in kept)
        joining.warn_of_near_misses(self)
        return tuple(along_trace(trace, self.patches, self.atlas) for trace in self._search[0])

    @property
    def face_junctions(self) -> tuple[Junction, ...]:
        """The junctions, without those among the patches into which one face was divided."""

        def is_within_a_face(a: int, b: int) -> bool:
            return a != b and self.pieces[a].face == self.pieces[b].face

        return tuple(j for j in self.junctions if not is_within_a_face(*j.patches))

    def unjoined(self, first: Selection, second: Selection) -> Geometry:
        """The geometry without the junctions between some faces and others, as at a slit."""
        sides = ({self.pieces[i].face for i in self.indices(side)} for side in (first, second))
        result = self.derived(self.pieces)
        result._apart = self._apart | {tuple(sorted(pair)) for pair in product(*sides)}
        result._baseline = self._baseline
        if all(joining.may_join(result, junction.patches) for junction in self.junctions):
            raise ModelError(f"Patches {first!r} and {second!r} are not joined. See .junctions.")
        return result

    def oriented(self, outward: bool = True) -> Geometry:
        """The geometry with the normals of each closed or smooth body turned one way.

        They point away from the space that the body wraps round, or without `outward` into it. A
        flat body follows its larger part. The edges of a face keep their names.
        """
        return orientation.oriented(self, outward=outward)

    @property
    def gap(self) -> float:
        """The largest gap of any junction."""
        return max((junction.gap for junction in self.junctions), default=0.0)

    @cached_property
    def seams(self) -> tuple[Junction, ...]:
        """The C0 lines inside patches, such as creases. They are coupled like junctions."""
        traces = [trace for i, patch in enumerate(self) for trace in seam_traces(i, patch)]
        lines = [trace for trace in traces if trace.length > SAME_POINT * self.size]
        return tuple(along_trace(trace, self.patches, self.atlas) for trace in lines)

    @serial_blas()
    def refine(
        self,
        degree: int | Sequence[int] = 3,
        size: float | None = None,
        elements: meshing.Elements = None,
        *,
        min_elements: int = 1,
        tolerance: float | None = None,
        refit: bool = False,
        knot_lines: bool = True,
    ) -> Geometry:
        """Raise the degree and divide the elements, for analysis.

        A smooth patch keeps its shape exactly, and so its own knots and any higher degree. One
        that has kinks of up to 8°, other C0 knots, a degree above 6, or far more or more uneven
        elements than are wanted, is fitted anew; so is one with doubled control points. At a
        sharper crease, a patch is split. Where a web meets the inside of a patch along a parameter
        line, that line is added as a C0 knot.

        Args:
            degree: One degree, or one each for u and v; at least 2.
            size: The longest side that an element may have.
            elements: In place of `size`: the elements of a patch, as one number, as two, or as
                a list of two for each face.
            min_elements: With `size`: a narrow patch gets smaller elements, so that this many
                span its mean width.
            tolerance: A fit gets smaller elements where it is further off than this, along
                either parameter. The default is 1/20,000 of the model's size and at most 1/1,000
                of the patch's; with `elements`, there is none. If you give one, a patch is split
                at the kinks that cannot be smoothed within it.
            refit: Fit every patch, with just this degree and these elements.
            knot_lines: Add those under webs. Each costs three rows of control points, which a
                study of stiffness alone may save.
        """
        wanted = meshing.targets(len(self.faces), degree, size, elements, always_fit=refit)
        each = [meshing.narrowed(p.patch, wanted[p.face], min_elements) for p in self.pieces]
        meshing.check_size(self.pieces, each, self.size)
        if tolerance is not None:
            tolerance = positive(tolerance, "The tolerance of a fit")
        result = refined_geometry(self, each, tolerance)
        return conforming_geometry(result) if knot_lines else result

    def moved(self, points: Floats) -> Geometry:
        """The geometry with other control points ``(nodes, 3)``, and the same junctions."""
        pieces = []
        for piece, net in zip(self.pieces, np.split(points, self.offsets[1:-1]), strict=True):
            patch = piece.patch.replace(points=net.reshape(piece.patch.points.shape))
            pieces.append(piece._replace(patch=patch))
        result = self.derived(pieces)
        result._baseline = self.baseline
        return result

    def write(self, path: PathLike, unit: str = "mm") -> None:
        """Write the patches with their names as STEP or IGES, whichever the ending says.

        Their lengths are taken to be metres, and are written in `unit`.
        """
        door.write_cad(self, path, unit)

    def plot(
        self, path: PathLike | None = None, *, explode: float = 0.0, view: Angles = None
    ) -> door.Picture:
        """A picture of the faces with their numbers, and of the junctions."""
        return door.plot_geometry(self, explode, view).saved(path)

    def indices(self, selection: Selection, may_be_empty: bool = False) -> tuple[int, ...]:
        """Where the patches of the selected faces stand, in the order given and each once."""
        chosen = select(self.faces, self.patches, selection, [p.patch for p in self._left_out])
        if not chosen and not may_be_empty:
            is_empty = isinstance(selection, Sized) and not len(selection)
            cause = "is empty" if is_empty else f"{selection!r} was dropped; see geometry.notes"
            raise ModelError(f"The selection of patches {cause}. Give numbers or names, or None.")
        return chosen

    def face_numbers(self, selection: Selection) -> tuple[int, ...]:
        """The numbers of the selected faces in the order given, those without a patch included."""
        return selected_faces(self.faces, (*self.pieces, *self._left_out), selection)

    def label(self, *indices: int) -> str:
        """The patches at some positions as a message names them: by their faces."""
        numbers = dict.fromkeys(self.pieces[int(index)].face for index in indices)
        names = [describe(number, self.faces[number].name) for number in numbers]
        return ("patch " if len(names) == 1 else "patches ") + listing(names)

    nearest = locating.nearest
    locate = locating.locate
    sites_near = locating.sites_near
