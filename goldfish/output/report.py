"""The report of an optimization."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from goldfish import __version__
from goldfish.analysis.solution import Solution
from goldfish.errors import GoldfishError
from goldfish.files.storage import PathLike
from goldfish.optimizers.result import ConstraintState, Result
from goldfish.output.interactive import history_figure, scene_figure
from goldfish.output.pages import chart, element, table, write_page
from goldfish.output.picture import Picture
from goldfish.output.plots import before_and_after, design_scene, shell_scene, solution_scene
from goldfish.values import show


def write_report(result: Result, path: PathLike, title: str) -> None:
    """See `Result.report`."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise GoldfishError(f"A report is a web page: give {path} the ending .html.")
    write_page(path, title, "\n".join([element("h1", title), *_sections(result)]))


def _sections(result: Result) -> Iterator[str]:
    solutions, unsolved = [], []
    for case in result.shell.cases:
        try:
            solutions.append(result.shell.solve(case))
        except GoldfishError as error:
            unsolved.append(f"{case or 'The load case'} could not be analysed. {error}")
    yield element("p", result.verdict, "success" if result.success else "failure")
    yield table(result.headlines.items())

    yield element("h2", "Design")
    before, after = before_and_after(result)
    scenes = [after, before, design_scene(result.shell, "After, exploded", 1.0)]
    scenes += [solution_scene(s, field) for s in solutions for field in ("displacement", "stress")]
    scenes.append(shell_scene(result.shell, None, 0.0))
    yield element("p", "Drag to turn the view, and choose what it shows in the menu.")
    yield chart(scene_figure(scenes, None), "view")
    still = Picture.of([before, after], None).png()
    yield f'<img alt="The design before and after" src="data:image/png;base64,{still}">'

    yield element("h2", "Convergence")
    yield chart(history_figure(result.history), "convergence")

    yield element("h2", "Constraints")
    head = ("Constraint", "Value", "Limit", "Margin", "State")
    rows = [_constraint_row(state) for state in result.constraints]
    yield table(rows, head) if rows else element("p", "There are none but the bounds.")
    for state in (state for state in result.constraints if state.place):
        yield element("p", f"The stress of {state.name} is largest {state.place}.")

    yield element("h2", "Load cases")
    head = ("Case", "Internal energy", "Largest displacement", "Largest stress", "Reaction")
    yield table(map(_case_row, solutions), head)
    for solution in (s for s in solutions if s.max_von_mises):
        under = f" under {solution.case}" if solution.case else ""
        yield element("p", f"The largest stress{under} lies {solution.peak.place}.")
    yield from (element("p", text, "failure") for text in unsolved)

    yield element("h2", "Set-up")
    setup = {**result.setup, "geometry": result.shell.geometry.notes}
    yield table((name.capitalize(), "\n".join(lines)) for name, lines in setup.items() if lines)
    faces = table(
        _face_rows(result), ("Face", "Name", "Area", "Thickness before", "Thickness after")
    )
    yield f"<details><summary>The thickness of each face</summary>{faces}</details>"
    yield element("p", f"Made by Goldfish {__version__}. All numbers are in the model's units.")


def _constraint_row(state: ConstraintState) -> tuple[str, ...]:
    margin = round(state.margin, 4) + 0
    status = "VIOLATED" if margin < -1e-4 else "active" if state.active else "inactive"
    return state.name, f"{state.value:.5g}", f"{state.limit:.5g}", f"{margin:.2%}", status


def _case_row(solution: Solution) -> tuple[str, ...]:
    values = solution.internal_energy, solution.max_displacement, solution.max_von_mises
    return solution.case or "loads", *(f"{x:.5g}" for x in values), show(solution.reaction)


def _face_rows(result: Result) -> Iterator[tuple[object, ...]]:
    geometry = result.shell.geometry
    for number, face in enumerate(geometry.faces):
        if face.patches:
            nodes, ranges = geometry.nodes(face.patches), []
            for shell in (result.initial_shell, result.shell):
                values = shell.statics.design["t"][nodes]
                ends = dict.fromkeys(f"{x:.4g}" for x in (np.min(values), np.max(values)))
                ranges.append(" to ".join(ends))
            area = sum(geometry.patches[index].area for index in face.patches)
            yield number, face.name or "", f"{area:.4g}", *ranges
