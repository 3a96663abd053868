"""What ``goldfish inspect`` says and draws of a CAD file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from goldfish.cad.faces import face_pieces, selected_geometry
from goldfish.cad.files import UNITS
from goldfish.cad.read import read_record
from goldfish.cad.records import FileRecord
from goldfish.cad.selection import Selection, select
from goldfish.cad.solids.finding import Survey, selected_solids
from goldfish.cad.solids.midsurfaces import midsurfaces_of
from goldfish.errors import GoldfishError, ModelError
from goldfish.geometry.junctions.groups import joined_groups
from goldfish.geometry.patches.faces import CUT
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.regions.edges import Edge
from goldfish.output.picture import Picture
from goldfish.output.plots import geometry_scene
from goldfish.output.scene import Lines, Scene
from goldfish.output.surfaces import Surfaces
from goldfish.values import Floats, listing, show

_DIVISIONS = 20
"""The repairs of refinement are listed for a coarse first mesh, of so many elements across."""
_GAP_MARGIN = 1.2
"""The suggested tolerance over the gap to be closed, which leaves room to round it."""


@dataclass(frozen=True)
class Inspection:
    """A file as `read_cad` reads it with these arguments, and with ``skip_bad``."""

    file: Path
    unit: str | None
    faces: Sequence[int | str] | None
    tolerance: float | None

    @cached_property
    def _record(self) -> FileRecord:
        return read_record(self.file)

    @cached_property
    def _selection(self) -> Selection:
        return select(self._record, self.file, self.unit, self.faces)

    @cached_property
    def _geometry(self) -> Geometry:
        return selected_geometry(self._selection, self.tolerance, skip_bad=True)

    @cached_property
    def _survey(self) -> Survey:
        return selected_solids(self._selection)

    @cached_property
    def _bad(self) -> list[int]:
        """The faces that cannot be used, by their numbers among those that are read."""
        bad = []
        for number, index in enumerate(self._survey.chosen):
            record = self._record.faces[index]
            face = self._geometry.faces[number]
            if face.patches or record.left_out:
                continue
            # A face without patches was either refused, or made and then dropped by a repair.
            try:
                face_pieces(record, number, face.name or "", self._selection.scale)
            except ModelError:
                bad.append(number)
        return bad

    @cached_property
    def _loose(self) -> list[tuple[int, ...]]:
        """The patches of each part but the largest."""
        patches = self._geometry.patches
        groups = joined_groups(self._geometry)
        return sorted(groups, key=lambda group: -sum(patches[i].area for i in group))[1:]

    @cached_property
    def _midsurfaces(self) -> Geometry | str:
        """Those of the thin solids, or why there are none."""
        try:
            thin = self._survey._replace(solids=self._survey.thin, others=(), doubts=[])
            return midsurfaces_of(thin, self.tolerance)
        except GoldfishError as error:
            return str(error)

    def lines(self) -> Iterator[str]:
        """The report."""
        geometry = self._geometry
        read_as = f", read as {self.unit}" if self.unit else ""
        yield f"Labelled unit: {_unit_name(self._record.unit)}{read_as}"
        extent = " x ".join(f"{x:.5g}" for x in np.ptp(geometry.bounds, axis=0))
        yield f"Size: {extent} m, from {show(geometry.bounds[0])} to {show(geometry.bounds[1])}"
        yield f"Area: {geometry.area:.6g} m^2"
        yield from _section("Faces", list(map(self._face_row, range(len(geometry.faces)))))
        yield from _section("Repairs", self._repairs())
        rows = list(self._junction_rows())
        yield from _section("Junctions", rows, f", with a tolerance of {geometry.tolerance:.3g} m")
        misses = [f"{geometry.label(*m.patches)}: gap {m.gap:.3g} m" for m in geometry.near_misses]
        yield from _section("Near misses", misses)
        yield from _section("Loose parts", [geometry.label(*group) for group in self._loose])
        yield from _section("Solids", list(self._solid_rows()))
        if self._survey.thin:
            yield "\nMid-surfaces:"
            yield from (f"  {row}" for row in self._midsurface_rows())

    def _junction_rows(self) -> Iterator[str]:
        for junction in self._geometry.face_junctions:
            first, second = (self._geometry.pieces[index].face for index in junction.patches)
            measures = f"length {junction.length:10.4g} m  gap {junction.gap:8.2g} m"
            yield f"faces {first:4d} {second:4d}  {measures}"

    def _face_row(self, number: int) -> str:
        face = self._geometry.faces[number]
        patches = [self._geometry.patches[index] for index in face.patches]
        if len(patches) == 1:
            kind = f"degree {patches[0].degree}, net {patches[0].points.shape[:2]}"
        elif patches:
            kind = f"trimmed, as {len(patches)} patches"
        else:
            kind = "BAD: cannot be used" if number in self._bad else "dropped"
        if any(self._geometry.pieces[index].is_reversed for index in face.patches):
            kind += ", reversed"
        return f"{number:4d}  {sum(p.area for p in patches):11.5g} m^2  {kind:40}  {face.name!r}"

    def _repairs(self) -> Sequence[str]:
        geometry = self._geometry
        try:
            return geometry.refine(size=geometry.size / _DIVISIONS).analysed.notes
        except GoldfishError as error:
            return [*geometry.notes, f"It cannot be refined. {error}"]

    def _solid_rows(self) -> Iterator[str]:
        for solid in self._survey.solids:
            verdict = f"thin, about {solid.thickness:.3g} m" if solid.thickness else "not thin"
            yield f"{self._survey.label(solid.faces)}: {solid.volume:.4g} m^3, {verdict}"

    def _midsurface_rows(self) -> Iterator[str]:
        middle = self._midsurfaces
        if isinstance(middle, str):
            yield middle
            return
        for number, thickness in enumerate(middle.thickness or ()):
            area = middle.face(number).area if middle.faces[number].patches else 0.0
            yield f"{number:4d}  {area:11.5g} m^2  {thickness:9.4g} m thick"
        yield from middle.notes

    def call(self) -> str:
        """The line of Python that suits the file."""
        survey = self._survey
        geometry = self._geometry
        options: dict[str, object] = {"unit": self.unit, "faces": self.faces}
        loose = {index for group in self._loose for index in group}
        # Only a gap that cuts a part off is surely not meant.
        gaps = [m.gap for m in geometry.near_misses if len(loose & set(m.patches)) == 1]
        options["tolerance"] = float(f"{_GAP_MARGIN * max(gaps):.2g}") if gaps else self.tolerance
        if survey.thin and not isinstance(self._midsurfaces, str):
            options["solids"] = "midsurface"
            options["tolerance"] = self.tolerance
            if len(survey.thin) < len(survey.solids):
                options["faces"] = [index for solid in survey.thin for index in solid.faces]
        if self._bad:
            options["skip_bad"] = True
        given = [f"{name}={value!r}" for name, value in options.items() if value is not None]
        return f"gf.read_cad({', '.join([repr(str(self.file)), *given])})"

    def picture(self) -> Picture:
        """The faces with their numbers and with what is amiss; and beside them any mid-surfaces."""
        geometry = self._geometry
        reversed_patches = [
            index for index, piece in enumerate(geometry.pieces) if piece.is_reversed
        ]
        nearly_joined = [index for miss in geometry.near_misses for index in miss.patches]
        loose = [index for group in self._loose for index in group]
        dropped = [piece.patch.centre[None] for piece in geometry.left_out]
        marks = [
            Lines(self._outlines(reversed_patches), "#1f77b4", "reversed", width=2.0),
            Lines(self._outlines(nearly_joined), "#e377c2", "nearly joined", width=2.0),
            Lines(self._outlines(loose), "#ff7f0e", "loose", width=2.0),
            Lines(dropped, "#111111", "specks and slivers, dropped", width=2.0),
        ]
        remark = f"; cannot be used: {listing(map(str, self._bad))}" if self._bad else ""
        scenes = [
            geometry_scene(geometry, marks=[mark for mark in marks if mark.curves], remark=remark)
        ]
        if self._survey.thin and not isinstance(self._midsurfaces, str):
            scenes.append(_midsurface_scene(self._midsurfaces))
        return Picture.of(scenes, None)

    def _outlines(self, patches: Sequence[int]) -> list[Floats]:
        geometry = self._geometry
        edges = (Edge(index, side) for index in set(patches) for side in range(4))
        return [e.points(geometry) for e in edges if geometry.pieces[e.patch].sides[e.side] != CUT]


def _unit_name(metres: float | None) -> str:
    """What to call a file's unit of length."""
    if not metres:
        return "none, or several"
    names = [name for name, length in UNITS.items() if np.isclose(length, metres)]
    return names[0] if names else f"{metres:g} m"


def _section(title: str, rows: Sequence[str], more: str = "") -> Iterator[str]:
    yield f"\n{title}: {len(rows) or 'none'}{more}"
    yield from (f"  {row}" for row in rows)


def _midsurface_scene(middle: Geometry) -> Scene:
    surfaces = Surfaces(middle)
    faces = np.array([piece.face for piece in middle.pieces])[surfaces.sites.patch[:, 0]]
    values = np.array(middle.thickness)[faces]
    return surfaces.scene(
        "Mid-surfaces", values=values, legend="thickness", labels=surfaces.numbers()
    )
