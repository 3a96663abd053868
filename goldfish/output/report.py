"""The report of an optimization."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from goldfish import __version__
from goldfish.analysis.solution import Solution
from goldfish.errors import GoldfishError, ModelError
from goldfish.files.storage import PathLike
from goldfish.mechanics.supports import InertiaRelief
from goldfish.optimizers.mesh_check import MeshCheck
from goldfish.optimizers.result import Result
from goldfish.output.design_plots import (
    before_and_after,
    changed_fields,
    design_scene,
    direction_scenes,
    shell_scene,
    still_before_and_after,
)
from goldfish.output.failure import modes_of
from goldfish.output.interactive import history_figure, scene_figure
from goldfish.output.pages import chart, element, folded, table, write_page
from goldfish.output.plots import solution_scene
from goldfish.output.report_tables import check_tables, constraint_tables, face_table
from goldfish.values import call_of, show

_LONGEST_SETUP = 2000
"""In characters, which fill about a screen. A longer entry of the set-up is folded."""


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
    can_fail = bool(solutions and modes_of(solutions[0]))
    yield element("p", result.verdict, "success" if result.success else "failure")
    yield table(result.headlines.items())
    yield from _design_section(result, solutions, can_fail=can_fail)
    yield element("h2", "Convergence")
    yield chart(history_figure(result.history), "convergence")
    yield from _constraint_section(result)
    if check is not None:
        yield from _check_section(check)
    yield from _case_section(result, solutions, unsolved, can_fail=can_fail)
    yield from _support_section(solutions)
    yield from _setup_section(result)
    yield face_table(result, solutions if can_fail else [])
    yield element("p", f"Made by Goldfish {__version__}. All numbers are in the model's units.")


def _design_section(
    result: Result, solutions: Sequence[Solution], *, can_fail: bool
) -> Iterator[str]:
    yield element("h2", "Design")
    changed = changed_fields(result)
    pairs = before_and_after(result, changed)
    before, after, *others = pairs
    scenes = [after, before, design_scene(result.shell, "After, exploded", changed[0], explode=1.0)]
    scenes += others[1::2]
    scenes += direction_scenes(result.shell)
    fields = ["displacement"]
    if _has_von_mises(result):
        fields.append("stress")
    if can_fail:
        fields += ["failure", "mode"] if len(modes_of(solutions[0])) > 1 else ["failure"]
    scenes += [solution_scene(solution, field) for solution in solutions for field in fields]
    scenes.append(shell_scene(result.shell, case=None, explode=0.0))
    yield element("p", "Drag to turn the view, and choose what it shows in the menu.")
    yield chart(scene_figure(scenes, None), "view")
    still = still_before_and_after(pairs).png()
    yield f'<img alt="The design before and after" src="data:image/png;base64,{still}">'


def _has_von_mises(result: Result) -> bool:
    return bool(result.shell.model.sections.has_von_mises.all())


def _constraint_section(result: Result) -> Iterator[str]:
    yield element("h2", "Constraints")
    if result.constraints:
        yield from constraint_tables(result.constraints)
    else:
        yield element("p", "There are none but the bounds.")


def _check_section(check: MeshCheck) -> Iterator[str]:
    yield element("h2", "On a finer mesh")
    yield element("p", check.verdict, "success" if check.holds else "failure")
    yield from check_tables(check)


def _case_section(
    result: Result, solutions: Sequence[Solution], unsolved: Sequence[str], *, can_fail: bool
) -> Iterator[str]:
    yield element("h2", "Load cases")
    columns = {"Internal energy": "internal_energy", "Largest displacement": "max_displacement"}
    if _has_von_mises(result):
        columns["Largest stress"] = "max_von_mises"
    if can_fail:
        columns["Load over failure load"] = "max_failure"
    rows = [_case_row(solution, columns.values()) for solution in solutions]
    yield table(rows, ("Case", *columns, "Reaction"))
    for solution in solutions:
        under = f" under {solution.case}" if solution.case else ""
        if _has_von_mises(result) and solution.max_von_mises:
            yield element("p", f"The largest stress{under} lies {solution.peak.place}.")
        elif can_fail and solution.max_failure:
            yield element("p", f"Failure{under} is nearest {solution.failure_peak.place}.")
    if solutions and not can_fail and not _has_von_mises(result):
        yield element("p", "Failure is not shown, as that needs a strength for every material.")
    yield from (element("p", text, "failure") for text in unsolved)


def _case_row(solution: Solution, readings: Iterable[str]) -> tuple[str, ...]:
    values = (f"{getattr(solution, name):.5g}" for name in readings)
    return solution.case or "loads", *values, show(solution.reaction)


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
    texts = {name.capitalize(): "\n".join(lines) for name, lines in setup.items() if lines}
    yield table((name, text) for name, text in texts.items() if len(text) <= _LONGEST_SETUP)
    for name, text in texts.items():
        if len(text) > _LONGEST_SETUP:
            yield folded(name, table([(name, text)]))
