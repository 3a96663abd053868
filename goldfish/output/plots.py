"""The picture of each kind of object."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from goldfish.analysis.sampling import field_at
from goldfish.analysis.shell import Shell
from goldfish.analysis.solution import Solution
from goldfish.analysis.stress.resultants import COMPONENTS
from goldfish.conveniences.showing import Angles
from goldfish.design.variables.block import FFDBlock
from goldfish.errors import GoldfishError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.fields import THICKNESS
from goldfish.optimizers.result import Result
from goldfish.output.axes import x_axes
from goldfish.output.load_marks import load_marks
from goldfish.output.picture import Picture
from goldfish.output.scene import Lines, Scene
from goldfish.output.support_marks import mass_marks, support_marks
from goldfish.output.surfaces import Surfaces
from goldfish.values import Floats, counted, listing, number

_RESULTANTS = ("N", "Nxx", "Nyy", "Nxy", "M", "Mxx", "Myy", "Mxy")
FIELDS = ("displacement", "stress", "thickness", "failure", *_RESULTANTS)
_PURE_SHEAR = 1e-6
"""Principal values whose mean is below this share of them are equal, and the positive is shown."""
_KINDS = ("summary", "history", "before and after", "exploded")
_SIZE_PER_DEFLECTION = 12
"""The model's size over a deformation as it is drawn: plain to see, with the shape still known."""
_BUCKLE_LEVEL = 0.3
"""Where a mode moves by more than this share of its peak, it counts toward its buckle's area."""
_WIDTH_PER_HEIGHT = 3
"""A local buckle is drawn no steeper than this, or it would be a spike."""


def _check_choice(given: object, known: Sequence[object], what: str) -> None:
    if given not in known:
        raise GoldfishError(
            f"There is no {what} {given!r}. Give one of {listing(map(repr, known), len(FIELDS))}."
        )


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


def _thickness(shell: Shell, surfaces: Surfaces) -> Floats:
    return field_at(shell.model, shell.design[THICKNESS], surfaces.sites)[:, 0]


def shell_scene(shell: Shell, case: str | None, explode: float) -> Scene:
    """The supports and loads, on the thickness unless that is uniform."""
    surfaces = Surfaces(shell.geometry, explode)
    cases = list(shell.cases) if case is None else [shell.model.case(case)]
    lines = [
        *support_marks(shell, surfaces),
        *mass_marks(shell, surfaces),
        *load_marks(shell, surfaces, cases),
    ]
    if np.ptp(shell.design[THICKNESS]) == 0:
        return surfaces.scene(f"Supports and loads; thickness {shell.thickness[0]:g}", lines=lines)
    values = _thickness(shell, surfaces)
    return surfaces.scene("Supports and loads", lines=lines, values=values, legend="thickness")


def plot_shell(shell: Shell, case: str | None, explode: float, view: Angles) -> Picture:
    """See `Shell.plot`."""
    return Picture.of([shell_scene(shell, case, explode)], view)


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
    """One of the `FIELDS` of a solution. `direction` is the x axis of the resultants."""
    _check_choice(field, FIELDS, "field")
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
    legend = field
    marks = []
    remark = ""
    if field in _RESULTANTS:
        values, legend, remark = _resultant(solution, surfaces, field, direction)
        largest = values.max()
    elif field == "failure":
        legend = "load over failure load"
        values = solution.failures(surfaces.sites)
        largest = max(solution.max_failure, values.max())
    elif field == "stress":
        legend = "von Mises stress"
        values = solution.stresses(surfaces.sites)
        largest = max(solution.max_von_mises, values.max())
        if largest:
            marks.append(_peak_mark(solution, surfaces, scale))
    elif field == "thickness":
        values = _thickness(shell, surfaces)
        largest = values.max()
    else:
        values = np.linalg.norm(motion, axis=1)
        largest = solution.max_displacement
    is_signed = field in _RESULTANTS
    extent = f"from {values.min():.4g} to" if is_signed else "at most"
    title = f"{legend[0].upper()}{legend[1:]}, {extent} {largest:.4g}"
    if solution.case is not None and field != "thickness":
        title += f", under {solution.case}"
    if number(scale, "The scale"):
        title += f"; deformation drawn x {scale:g}"
    limits = (float(values.min()), float(largest))
    colours = {"values": values, "legend": legend, "limits": limits, "is_signed": is_signed}
    return surfaces.scene(title + remark, scale * motion, marks, **colours)


def _resultant(
    solution: Solution, surfaces: Surfaces, field: str, direction: ArrayLike | None
) -> tuple[Floats, str, str]:
    """The values of one of the `_RESULTANTS`, its legend, and what the title says of its axes."""
    symbol = field[0]
    component = field[1:]
    axes = x_axes(surfaces.geometry, surfaces.sites, direction)
    resultants = solution.resultant_tensors(surfaces.sites).along(axes.directions)
    components = getattr(resultants, symbol).T
    quantity = "membrane force" if symbol == "N" else "moment"
    if component:
        values = components[COMPONENTS.index(component)]
        return values, f"{quantity} {field}", f";\n{axes.remark}"
    # Mohr's circle: the principal values are its centre plus and minus its radius.
    xx, yy, xy = components
    centre = (xx + yy) / 2
    radius = np.hypot((xx - yy) / 2, xy)
    values = centre + np.where(centre < -_PURE_SHEAR * radius, -radius, radius)
    return values, f"principal {quantity} {field}", ""


def _magnification(solution: Solution) -> float:
    """A factor of one digit that makes the deformation visible, and never shrinks it."""
    if not solution.max_displacement:
        return 1.0
    factor = solution.shell.geometry.size / _SIZE_PER_DEFLECTION / solution.max_displacement
    return max(float(f"{factor:.1g}"), 1.0)


def _peak_mark(solution: Solution, surfaces: Surfaces, scale: float) -> Lines:
    """A dot where the stress is largest."""
    peak = solution.peak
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
        _check_choice(mode, range(len(shapes)), "mode")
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


def design_scene(shell: Shell, title: str, explode: float = 0.0) -> Scene:
    """The shape, coloured by the thickness."""
    surfaces = Surfaces(shell.geometry, explode)
    return surfaces.scene(title, values=_thickness(shell, surfaces), legend="thickness")


def before_and_after(result: Result) -> list[Scene]:
    """The first and the final design, on one colour bar."""
    scenes = [
        design_scene(result.initial_shell, f"Before: objective {result.initial_objective:.5g}"),
        design_scene(result.shell, f"After: objective {result.objective:.5g}"),
    ]
    both = np.concatenate([np.asarray(scene.values) for scene in scenes])
    return [replace(scene, limits=(float(both.min()), float(both.max()))) for scene in scenes]


def plot_result(result: Result, kind: str, view: Angles) -> Picture:
    """See `Result.plot`."""
    _check_choice(kind, _KINDS, "kind")
    if kind == "exploded":
        return Picture.of(
            [design_scene(result.shell, "The final design, exploded", explode=1.0)], view
        )
    scenes = [] if kind == "history" else before_and_after(result)
    history = () if kind == "before and after" else result.history
    return Picture.of(scenes, view, history, first=len(scenes) - 1)
