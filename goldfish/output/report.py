"""The report of an optimization."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from goldfish import __version__
from goldfish.analysis.solution import Solution
from goldfish.errors import GoldfishError, ModelError
from goldfish.files.storage import PathLike
from goldfish.mechanics.fields import THICKNESS
from goldfish.mechanics.supports import InertiaRelief
from goldfish.optimizers.mesh_check import HEAD, MeshCheck
from goldfish.optimizers.result import ConstraintState, Result
from goldfish.output.interactive import history_figure, scene_figure
from goldfish.output.pages import chart, element, table, write_page
from goldfish.output.picture import Picture
from goldfish.output.plots import before_and_after, design_scene, shell_scene, solution_scene
from goldfish.values import Floats, call_of, show

_VIOLATION = 1e-4
"""A margin further below zero is flagged. It is the loosest feasibility that counts as success."""


def write_report(result: Result, path: PathLike, title: str, check: bool | MeshCheck) -> None:
    """See `Result.report`."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise GoldfishError(f"A report is a web page: give {path} the ending .html.")
    sections = _sections(result, _wanted_check(result, check))
    write_page(path, title, "\n".join([element("h1", title), *sections]))


def _wanted_check(result: Result, check: bool | MeshCheck) -> MeshCheck | None:
    if isinstance(check, bool | np.bool_ | None):
        return result.check() if check else None
    if not isinstance(check, MeshCheck):
        raise ModelError(f"check must be True, False or result.check(...), but is {check!r:.60}.")
    own = [result.objective, *(state.value for state in result.constraints)]
    if [row.coarse for row in check.rows] != own:
        raise ModelError("This check is that of another result. Give check=result.check().")
    return check


def _sections(result: Result, check: MeshCheck | None) -> Iterator[str]:
    solutions = []
    unsolved = []
    for case in result.shell.cases:
        try:
            solutions.append(result.shell.solve(case))
        except GoldfishError as error:
            unsolved.append(f"{case or 'The load case'} could not be analysed. {error}")
    yield element("p", result.verdict, "success" if result.success else "failure")
    yield table(result.headlines.items())
    yield from _design_section(result, solutions)
    yield element("h2", "Convergence")
    yield chart(history_figure(result.history), "convergence")
    yield from _constraint_section(result)
    if check is not None:
        yield from _check_section(check)
    yield from _case_section(solutions, unsolved)
    yield from _support_section(solutions)
    yield from _setup_section(result)
    yield element("p", f"Made by Goldfish {__version__}. All numbers are in the model's units.")


def _design_section(result: Result, solutions: Sequence[Solution]) -> Iterator[str]:
    yield element("h2", "Design")
    before, after = before_and_after(result)
    scenes = [after, before, design_scene(result.shell, "After, exploded", explode=1.0)]
    scenes += [solution_scene(s, field) for s in solutions for field in ("displacement", "stress")]
    scenes.append(shell_scene(result.shell, case=None, explode=0.0))
    yield element("p", "Drag to turn the view, and choose what it shows in the menu.")
    yield chart(scene_figure(scenes, None), "view")
    still = Picture.of([before, after], None).png()
    yield f'<img alt="The design before and after" src="data:image/png;base64,{still}">'


def _constraint_section(result: Result) -> Iterator[str]:
    yield element("h2", "Constraints")
    head = ("Constraint", "Value", "Limit", "Margin", "State")
    rows = [_constraint_row(state) for state in result.constraints]
    yield table(rows, head) if rows else element("p", "There are none but the bounds.")
    for state in result.constraints:
        if state.place:
            yield element("p", f"The stress of {state.name} is largest {state.place}.")


def _check_section(check: MeshCheck) -> Iterator[str]:
    yield element("h2", "On a finer mesh")
    yield element("p", check.verdict, "success" if check.holds else "failure")
    yield table((row.cells for row in check.rows), [name.capitalize() for name in HEAD])
    yield from (element("p", note) for note in check.notes)


def _case_section(solutions: Sequence[Solution], unsolved: Sequence[str]) -> Iterator[str]:
    yield element("h2", "Load cases")
    head = ("Case", "Internal energy", "Largest displacement", "Largest stress", "Reaction")
    yield table(map(_case_row, solutions), head)
    for solution in solutions:
        if not solution.max_von_mises:
            continue
        under = f" under {solution.case}" if solution.case else ""
        yield element("p", f"The largest stress{under} lies {solution.peak.place}.")
    yield from (element("p", text, "failure") for text in unsolved)


def _support_section(solutions: Sequence[Solution]) -> Iterator[str]:
    rows = []
    for solution in solutions:
        # A result of an older format may have lost the loads from which these follow.
        with contextlib.suppress(GoldfishError):
            rows += _support_rows(solution)
    if rows:
        yield element("h2", "Supports")
        yield table(rows, ("Case", "Support", "Force", "Moment about the origin"))
    for solution in solutions:
        if solution.shell.model.relief is not None:
            under = f"Under {solution.case} the" if solution.case else "The"
            yield element(
                "p",
                f"{under} centre of mass, at {show(solution.shell.centre_of_mass)}, accelerates at "
                f"{show(solution.acceleration)}. The angular acceleration is "
                f"{show(solution.angular_acceleration)}.",
            )


def _support_rows(solution: Solution) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for k, support in enumerate(solution.shell.supports):
        if not isinstance(support, InertiaRelief):
            wrench = show(solution.reaction_of(k)), show(solution.moment_of(k))
            rows.append((solution.case or "loads", call_of(support), *wrench))
    return rows


def _setup_section(result: Result) -> Iterator[str]:
    yield element("h2", "Set-up")
    setup = {**result.setup, "geometry": result.shell.geometry.notes}
    yield table((name.capitalize(), "\n".join(lines)) for name, lines in setup.items() if lines)
    faces = table(
        _face_rows(result), ("Face", "Name", "Area", "Thickness before", "Thickness after")
    )
    yield f"<details><summary>The thickness of each face</summary>{faces}</details>"


def _constraint_row(state: ConstraintState) -> tuple[str, ...]:
    margin = round(state.margin, 4) + 0  # adding zero turns -0.0 into 0.0
    if margin < -_VIOLATION:
        status = "VIOLATED"
    elif state.active:
        status = "active"
    else:
        status = "inactive"
    return state.name, f"{state.value:.5g}", f"{state.limit:.5g}", f"{margin:.2%}", status


def _case_row(solution: Solution) -> tuple[str, ...]:
    values = solution.internal_energy, solution.max_displacement, solution.max_von_mises
    return solution.case or "loads", *(f"{x:.5g}" for x in values), show(solution.reaction)


def _face_rows(result: Result) -> Iterator[tuple[object, ...]]:
    geometry = result.shell.geometry
    for number, face in enumerate(geometry.faces):
        if not face.patches:
            continue
        nodes = geometry.nodes(face.patches)
        before = _range_text(result.initial_shell.design[THICKNESS][nodes])
        after = _range_text(result.shell.design[THICKNESS][nodes])
        area = sum(geometry.patches[index].area for index in face.patches)
        yield number, face.name or "", f"{area:.4g}", before, after


def _range_text(values: Floats) -> str:
    """From the least to the greatest, or one number if they print alike."""
    least = f"{np.min(values):.4g}"
    greatest = f"{np.max(values):.4g}"
    return least if least == greatest else f"{least} to {greatest}"
