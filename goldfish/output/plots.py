"""The picture of each kind of object."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from goldfish.analysis.sampling import field_at
from goldfish.analysis.shell import Shell
from goldfish.analysis.solution import Solution
from goldfish.conveniences.showing import Angles
from goldfish.design.variables.block import FFDBlock
from goldfish.errors import GoldfishError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.optimizers.result import Result
from goldfish.output.marks import load_marks, support_marks
from goldfish.output.picture import Picture
from goldfish.output.scene import Lines, Scene
from goldfish.output.surfaces import Surfaces
from goldfish.values import Floats, counted, listing, number

FIELDS = ("displacement", "stress", "thickness")
_KINDS = ("summary", "history", "before and after", "exploded")


def _check(given: object, known: Sequence[object], what: str) -> None:
    if given not in known:
        raise GoldfishError(
            f"There is no {what} {given!r}. Give one of {listing(map(repr, known))}."
        )


def plot_geometry(geometry: Geometry, explode: float, view: Angles) -> Picture:
    """See `Geometry.plot`."""
    return Picture.of([geometry_scene(geometry, explode)], view)


def geometry_scene(
    geometry: Geometry, explode: float, marks: Sequence[Lines] = (), remark: str = ""
) -> Scene:
    """The faces with their numbers and junctions, with more `marks` and a `remark` in the title."""
    surfaces, pieces = Surfaces(geometry, explode), geometry.pieces
    joints = geometry.face_junctions
    curves = [
        j.curve + surfaces.shifts[i] for j in joints for i in j.patches[: 2 if explode else 1]
    ]
    title = f"{counted(len({p.face for p in pieces}), 'face')}, {counted(len(joints), 'junction')}"
    lines = [Lines(curves, "#d62728", "junctions"), *marks]
    return surfaces.scene(title + remark, lines=lines, labels=surfaces.numbers())


def _thickness(shell: Shell, surfaces: Surfaces) -> Floats:
    return field_at(shell.model, shell.statics.design["t"], surfaces.sites)[:, 0]


def shell_scene(shell: Shell, case: str | None, explode: float) -> Scene:
    """The supports and loads, on the thickness unless that is uniform."""
    surfaces = Surfaces(shell.geometry, explode)
    cases = list(shell.cases) if case is None else [shell.model.case(case)]
    lines = [*support_marks(shell, surfaces), *load_marks(shell, surfaces, cases)]
    if np.ptp(shell.statics.design["t"]) == 0:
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
    nothing = np.zeros((0, 3)), np.zeros((0, 4), int), np.zeros(0, int)
    return Picture.of([Scene(title, *nothing, lines=lines)], view)


def solution_scene(
    solution: Solution, field: str, scale: float | None = None, explode: float = 0.0
) -> Scene:
    """One of the `FIELDS` of a solution."""
    _check(field, FIELDS, "field")
    shell = solution.shell
    surfaces = Surfaces(shell.geometry, explode)
    motion = solution.displacements(surfaces.sites)
    values, legend, largest = np.linalg.norm(motion, axis=1), field, solution.max_displacement
    if scale is None:
        visible = shell.geometry.size / 12 / largest if largest else 1.0
        scale = max(float(f"{visible:.1g}"), 1.0) if field == "displacement" else 0.0
    marks = []
    if field == "stress":
        values, legend = solution.stresses(surfaces.sites), "von Mises stress"
        largest = max(solution.max_von_mises, values.max())
        marks = [_peak_mark(solution, surfaces, scale)] if largest else []
    elif field == "thickness":
        values = _thickness(shell, surfaces)
        largest = values.max()
    title = f"{legend[0].upper()}{legend[1:]}, at most {largest:.4g}"
    title += "" if solution.case is None or field == "thickness" else f", under {solution.case}"
    title += f"; deformation drawn x {scale:g}" if number(scale, "The scale") else ""
    limits = (float(values.min()), float(largest))
    return surfaces.scene(title, scale * motion, marks, values=values, legend=legend, limits=limits)


def _peak_mark(solution: Solution, surfaces: Surfaces, scale: float) -> Lines:
    """A dot where the stress is largest."""
    peak = solution.peak
    site = solution.shell.geometry.locate(peak.point, "The peak", patches=peak.face)
    point = peak.point + scale * solution.displacements(site) + surfaces.shifts[site.patch[:, 0]]
    name = "largest" if peak.singularity is None else f"largest, by {peak.singularity}"
    return Lines([point], "#d62728", name, width=2.0)


def plot_solution(
    solution: Solution, field: str, scale: float | None, explode: float, view: Angles
) -> Picture:
    """See `Solution.plot`."""
    return Picture.of([solution_scene(solution, field, scale, explode)], view)


def plot_modes(
    shapes: Sequence[Solution], titles: Sequence[str], mode: int | None, view: Angles
) -> Picture:
    """See `Modes.plot`."""
    if mode is not None:
        _check(mode, range(len(shapes)), "mode")
    geometry, scenes = shapes[0].shell.geometry, []
    surfaces = Surfaces(geometry)
    for k in range(len(shapes)) if mode is None else [mode]:
        motion = shapes[k].displacements(surfaces.sites)
        lengths = np.linalg.norm(motion, axis=1)
        # A local buckle is drawn as high as suits its own width.
        height = min(geometry.size / 12, np.sqrt(geometry.area * np.mean(lengths > 0.3)) / 3)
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
    _check(kind, _KINDS, "kind")
    if kind == "exploded":
        return Picture.of([design_scene(result.shell, "The final design, exploded", 1.0)], view)
    scenes = [] if kind == "history" else before_and_after(result)
    history = () if kind == "before and after" else result.history
    return Picture.of(scenes, view, history, first=len(scenes) - 1)
