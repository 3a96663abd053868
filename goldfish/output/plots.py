"""The pictures of geometries, blocks, solutions and modes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from goldfish.analysis.solution import Solution
from goldfish.analysis.stress.peaks import FailurePeak, StressPeak
from goldfish.analysis.stress.resultants import COMPONENTS
from goldfish.conveniences.showing import Angles
from goldfish.design.variables.block import FFDBlock
from goldfish.errors import GoldfishError
from goldfish.geometry.patches.faces import describe
from goldfish.geometry.patches.geometry import Geometry
from goldfish.output.axes import x_axes
from goldfish.output.failure import mode_colours, modes_by_face, modes_of
from goldfish.output.picture import Picture
from goldfish.output.scene import Lines, Scene, check_choice
from goldfish.output.sections import TURN, section_fields
from goldfish.output.surfaces import Surfaces
from goldfish.values import Floats, counted, number

_RESULTANTS = ("N", "Nxx", "Nyy", "Nxy", "M", "Mxx", "Myy", "Mxy")
FIELDS = ("displacement", "stress", "thickness", "failure", "mode", *_RESULTANTS)
_PURE_SHEAR = 1e-6
"""Principal values whose mean is below this share of them are equal, and the positive is shown."""
_SIZE_PER_DEFLECTION = 12
"""The model's size over a deformation as it is drawn: plain to see, with the shape still known."""
_BUCKLE_LEVEL = 0.3
"""Where a mode moves by more than this share of its peak, it counts toward its buckle's area."""
_WIDTH_PER_HEIGHT = 3
"""A local buckle is drawn no steeper than this, or it would be a spike."""


def plot_geometry(geometry: Geometry, explode: float, view: Angles) -> Picture:
    """See `Geometry.plot`."""
    return Picture.of([geometry_scene(geometry, explode)], view)


def geometry_scene(
    geometry: Geometry, explode: float = 0.0, *, marks: Sequence[Lines] = (), remark: str = ""
) -> Scene:
    """The faces with their numbers and junctions, with more `marks` and a `remark` in the title."""
    surfaces = Surfaces(geometry, explode)
    junctions = geometry.face_junctions
    curves = []
    for junction in junctions:
        # Drawn apart, both faces show their side of a junction.
        patches = junction.patches if explode else junction.patches[:1]
        curves += [junction.curve + surfaces.shifts[patch] for patch in patches]
    faces = {piece.face for piece in geometry.pieces}
    title = f"{counted(len(faces), 'face')}, {counted(len(junctions), 'junction')}"
    lines = [Lines(curves, "#d62728", "junctions"), *marks]
    return surfaces.scene(title + remark, lines=lines, labels=surfaces.numbers())


def plot_block(block: FFDBlock, geometry: Geometry | None, view: Angles) -> Picture:
    """See `FFDBlock.plot`."""
    rows = [np.moveaxis(block.points, a, 2).reshape(-1, block.shape[a], 3) for a in range(3)]
    lines = [
        Lines([row for group in rows for row in group], "#7f9fc0", width=0.5),
        Lines(list(block.points.reshape(-1, 1, 3)), "#1f4e9c", "control points"),
    ]
    title = f"{' x '.join(map(str, block.shape))} control points, degree {block.degree}"
    if geometry is not None:
        return Picture.of([Surfaces(geometry).scene(title, lines=lines)], view)
    lattice = Scene(
        title,
        points=np.zeros((0, 3)),
        cells=np.zeros((0, 4), int),
        face=np.zeros(0, int),
        lines=lines,
    )
    return Picture.of([lattice], view)


def solution_scene(
    solution: Solution,
    field: str,
    scale: float | None = None,
    explode: float = 0.0,
    *,
    direction: ArrayLike | None = None,
) -> Scene:
    """One of the `FIELDS` of a solution, a field of its sections, or the ratio of one mode.

    `direction` is the x axis of the resultants.
    """
    of_sections = section_fields(solution.shell)
    if field not in (*FIELDS, *of_sections):
        known = dict.fromkeys([*FIELDS, *of_sections, *modes_of(solution)])
        check_choice(field, list(known), "field")
    if direction is not None and field[1:] not in COMPONENTS:
        raise GoldfishError(
            f"The field {field!r} has no direction. Leave that out, or plot a component such as "
            "'Nxx' or 'Mxx'."
        )
    shell = solution.shell
    surfaces = Surfaces(shell.geometry, explode)
    motion = solution.displacements(surfaces.sites)
    if scale is None:
        scale = _magnification(solution) if field == "displacement" else 0.0
    scale = number(scale, "The scale")
    if field in _RESULTANTS:
        shown = _resultant(solution, surfaces, field, direction)
    elif field in ("failure", "mode"):
        shown = _failure(solution, surfaces) if field == "failure" else _modes(solution, surfaces)
    elif field == "stress":
        shown = _stress(solution, surfaces)
    elif field == "displacement":
        shown = _Shown(np.linalg.norm(motion, axis=1), field, solution.max_displacement)
    elif field in of_sections:
        values = of_sections[field].at(shell, surfaces.sites)
        shown = _Shown(values, field, is_signed=field == TURN, is_of_case=False)
    else:
        shown = _one_mode(solution, surfaces, field)
    title = shown.heading
    if solution.case is not None and shown.is_of_case:
        title += f", under {solution.case}"
    if scale:
        title += f"; deformation drawn x {scale:g}"
    marks = [] if shown.peak is None else [_peak_mark(solution, shown.peak, surfaces, scale)]
    return surfaces.scene(
        title + shown.remark,
        scale * motion,
        marks,
        values=shown.values,
        legend=shown.legend,
        limits=shown.limits,
        is_signed=shown.is_signed,
        classes=shown.classes or {},
    )


class _Shown(NamedTuple):
    """A field at the points of a picture. Most attributes are those of a `Scene`.

    Attributes:
        largest: Its largest value, if that may lie between the points.
        remark: Ends the title.
        peak: Is marked.
        is_of_case: Whether it depends on the load case.
    """

    values: Floats
    legend: str
    largest: float = -np.inf
    remark: str = ""
    peak: StressPeak | FailurePeak | None = None
    is_signed: bool = False
    is_of_case: bool = True
    classes: Mapping[str, str] | None = None

    @property
    def limits(self) -> tuple[float, float]:
        """Its least and its largest value."""
        known = self.values[~np.isnan(self.values)]
        return float(known.min(initial=np.inf)), float(known.max(initial=self.largest))

    @property
    def heading(self) -> str:
        """What it is, with its range."""
        name = self.legend[0].upper() + self.legend[1:]
        if self.classes is not None:
            return f"{name} of each face"
        least, largest = self.limits
        extent = f"from {least:.4g} to" if self.is_signed else "at most"
        return f"{name}, {extent} {largest:.4g}"


def _stress(solution: Solution, surfaces: Surfaces) -> _Shown:
    values = solution.stresses(surfaces.sites)
    largest = max(solution.max_von_mises, values.max())
    return _Shown(values, "von Mises stress", largest, peak=solution.peak if largest else None)


def _failure(solution: Solution, surfaces: Surfaces) -> _Shown:
    values = solution.failures(surfaces.sites)
    return _with_failure_peak(_Shown(values, "load over failure load"), solution)


def _modes(solution: Solution, surfaces: Surfaces) -> _Shown:
    of_faces = modes_by_face(solution)
    classes = mode_colours(modes_of(solution))
    numbers = {mode: k for k, mode in enumerate(classes)}
    faces = (piece.face for piece in surfaces.geometry.pieces)
    of_patches = np.array([numbers.get(of_faces.get(face, ""), np.nan) for face in faces], float)
    values = of_patches[surfaces.sites.patch[:, 0]]
    return _with_failure_peak(_Shown(values, "governing mode", classes=classes), solution)


def _with_failure_peak(shown: _Shown, solution: Solution) -> _Shown:
    peak = solution.failure_peak
    if not peak.value:
        return shown
    face = describe(peak.face, solution.shell.geometry.faces[peak.face].name)
    remark = f";\nlargest, {peak.value:.4g}, on face {face} in {peak.cause}"
    return shown._replace(largest=peak.value, remark=remark, peak=peak)


def _one_mode(solution: Solution, surfaces: Surfaces, mode: str) -> _Shown:
    return _Shown(solution.failures(surfaces.sites, mode), f"load over that of {mode}")


def _resultant(
    solution: Solution, surfaces: Surfaces, field: str, direction: ArrayLike | None
) -> _Shown:
    """One of the `_RESULTANTS`."""
    symbol = field[0]
    component = field[1:]
    axes = x_axes(surfaces.geometry, surfaces.sites, direction)
    resultants = solution.resultant_tensors(surfaces.sites).along(axes.directions)
    components = getattr(resultants, symbol).T
    quantity = "membrane force" if symbol == "N" else "moment"
    if component:
        values = components[COMPONENTS.index(component)]
        return _Shown(values, f"{quantity} {field}", remark=f";\n{axes.remark}", is_signed=True)
    # Mohr's circle: the principal values are its centre plus and minus its radius.
    xx, yy, xy = components
    centre = (xx + yy) / 2
    radius = np.hypot((xx - yy) / 2, xy)
    values = centre + np.where(centre < -_PURE_SHEAR * radius, -radius, radius)
    return _Shown(values, f"principal {quantity} {field}", is_signed=True)


def _magnification(solution: Solution) -> float:
    """A factor of one digit that makes the deformation visible, and never shrinks it."""
    if not solution.max_displacement:
        return 1.0
    factor = solution.shell.geometry.size / _SIZE_PER_DEFLECTION / solution.max_displacement
    return max(float(f"{factor:.1g}"), 1.0)


def _peak_mark(
    solution: Solution, peak: StressPeak | FailurePeak, surfaces: Surfaces, scale: float
) -> Lines:
    """A dot where a stress or a failure ratio is largest."""
    site = solution.shell.geometry.locate(peak.point, "The peak", patches=peak.face)
    point = peak.point + scale * solution.displacements(site) + surfaces.shifts[site.patch[:, 0]]
    name = "largest" if peak.singularity is None else f"largest, by {peak.singularity}"
    return Lines([point], "#d62728", name, width=2.0)


def plot_solution(
    solution: Solution,
    field: str,
    scale: float | None,
    explode: float,
    view: Angles,
    *,
    direction: ArrayLike | None = None,
) -> Picture:
    """See `Solution.plot`."""
    return Picture.of([solution_scene(solution, field, scale, explode, direction=direction)], view)


def plot_modes(
    shapes: Sequence[Solution], titles: Sequence[str], mode: int | None, view: Angles
) -> Picture:
    """See `Modes.plot`."""
    if mode is not None:
        check_choice(mode, range(len(shapes)), "mode")
    geometry = shapes[0].shell.geometry
    scenes = []
    surfaces = Surfaces(geometry)
    shown = range(len(shapes)) if mode is None else [mode]
    for k in shown:
        motion = shapes[k].displacements(surfaces.sites)
        lengths = np.linalg.norm(motion, axis=1)
        buckle_width = np.sqrt(geometry.area * np.mean(lengths > _BUCKLE_LEVEL))
        height = min(geometry.size / _SIZE_PER_DEFLECTION, buckle_width / _WIDTH_PER_HEIGHT)
        colours = {"values": lengths, "legend": "relative displacement", "limits": (0, 1)}
        scenes.append(surfaces.scene(f"Mode {k}: {titles[k]}", height * motion, **colours))
    return Picture.of(scenes, view)
