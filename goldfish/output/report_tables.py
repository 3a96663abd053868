"""The report's tables that have a row for each face or constraint, and may have hundreds."""

from collections.abc import Iterator, Sequence

import numpy as np

from goldfish.analysis.shell import Shell
from goldfish.analysis.solution import Solution
from goldfish.optimizers.many_rows import MOST_ROWS, WORST_ROWS, by_constraint, in_view
from goldfish.optimizers.mesh_check import HEAD, MeshCheck
from goldfish.optimizers.result import ConstraintState, Result
from goldfish.output.pages import element, folded, table
from goldfish.output.sections import TURN, SectionField, laminate_in, scalar_fields, section_fields
from goldfish.values import Floats, counted

_VIOLATION = 1e-4
"""A margin further below zero is flagged. It is the loosest feasibility that counts as success."""


def constraint_tables(states: Sequence[ConstraintState]) -> Iterator[str]:
    """All rows; or if they are many, the worst of each constraint, with all folded below."""
    if len(states) <= MOST_ROWS:
        yield _constraint_table(states)
        return
    yield element("p", f"{_tally(states)}. These have the least margin in each constraint:")
    yield _constraint_table(in_view(states))
    for name, own in by_constraint(states).items():
        if len(own) > WORST_ROWS:
            yield folded(f"{name}: {_tally(own)}", _constraint_table(own))


def _tally(states: Sequence[ConstraintState]) -> str:
    statuses = list(map(_status, states))
    active = statuses.count("active")
    return f"{counted(len(states), 'row')}, {active} active, {statuses.count('VIOLATED')} violated"


def _constraint_table(states: Sequence[ConstraintState]) -> str:
    head = ["Constraint", "Value", "Limit", "Margin", "State"]
    rows = [
        [own.name, f"{own.value:.5g}", f"{own.limit:.5g}", f"{_margin(own):.2%}", _status(own)]
        for own in states
    ]
    if not any(state.place for state in states):
        return table(rows, head)
    rows = [[*row, state.place or ""] for row, state in zip(rows, states, strict=True)]
    return _wide(table(rows, [*head, "It is largest"]))


def _margin(state: ConstraintState) -> float:
    return round(state.margin, 4) + 0  # adding zero turns -0.0 into 0.0


def _status(state: ConstraintState) -> str:
    if _margin(state) < -_VIOLATION:
        return "VIOLATED"
    return "active" if state.active else "inactive"


def _wide(html: str) -> str:
    """A table of many columns, whose numbers must not be broken to fit."""
    return f'<div class="wide">{html}</div>'


def check_tables(check: MeshCheck) -> Iterator[str]:
    """The rows of a check on a finer mesh, and its notes. The verdict names the worst."""
    rows = table((row.cells for row in check.rows), [name.capitalize() for name in HEAD])
    yield rows if len(check.rows) <= MOST_ROWS else folded(f"All {len(check.rows)} rows", rows)
    notes = "\n".join(element("p", note) for note in check.notes)
    yield notes if len(check.notes) <= WORST_ROWS else folded(f"{len(check.notes)} notes", notes)


def face_table(result: Result, solutions: Sequence[Solution]) -> str:
    """Each face's section before and after, and what governs it among some `solutions`."""
    geometry = result.shell.geometry
    faces = {k: face for k, face in enumerate(geometry.faces) if face.patches}
    areas = (sum(geometry.patches[k].area for k in face.patches) for face in faces.values())
    columns = {
        "Face": list(map(str, faces)),
        "Name": [face.name or "" for face in faces.values()],
        "Area": [f"{area:.4g}" for area in areas],
    }
    patches = [face.patches for face in faces.values()]
    before = _section_columns(result.initial_shell, patches)
    after = _section_columns(result.shell, patches)
    if len(after) == 1:
        columns |= {"Thickness before": before["thickness"], "Thickness after": after["thickness"]}
        summary = "The thickness of each face"
    else:
        for name in after:
            cells = list(map(_change, before[name], after[name]))
            if any(cells) and not (name == TURN and set(cells) <= {"", "0"}):
                columns[name.capitalize()] = cells
        summary = "The section of each face, before → after"
    if solutions:
        columns |= _governing_columns(solutions, list(faces))
        summary += ", and what governs it"
    if not any(columns["Name"]) and len(after) > 1:
        del columns["Name"]
    return folded(summary, _wide(table(zip(*columns.values(), strict=True), list(columns))))


def _section_columns(shell: Shell, faces: Sequence[Sequence[int]]) -> dict[str, list[str]]:
    """The sizes and the lay-up of faces that are given by their patches."""
    fields = {"thickness": section_fields(shell)["thickness"], **scalar_fields(shell)}
    columns = {
        name: [_field_text(shell, own, patches) for patches in faces]
        for name, own in fields.items()
    }
    laminates = list(map(laminate_in, shell.material))
    if any(laminates):
        by_face = [list(filter(None, (laminates[k] for k in patches))) for patches in faces]
        columns["ply angles"] = [_lists([one.angles for one in own]) for own in by_face]
        columns["ply fractions, %"] = [_lists([100 * one.parts for one in own]) for own in by_face]
    return columns


def _field_text(shell: Shell, field: SectionField, patches: Sequence[int]) -> str:
    """From the least to the greatest, or one number if they print alike."""
    owners = [patch for patch in patches if field.is_owner[patch]]
    if not owners:
        return ""
    values = field.coefficients(shell)[shell.geometry.nodes(owners)]
    least = f"{np.min(values):.4g}"
    greatest = f"{np.max(values):.4g}"
    return least if least == greatest else f"{least} to {greatest}"


def _lists(of_patches: Sequence[Sequence[float] | Floats]) -> str:
    """A number for each ply, once for all patches that agree."""
    texts = ("/".join(f"{round(x, 1) + 0:g}" for x in numbers) for numbers in of_patches)
    return "; ".join(dict.fromkeys(texts))


def _change(before: str, after: str) -> str:
    return before if before == after else f"{before}\n→\N{NO-BREAK SPACE}{after}"


def _governing_columns(solutions: Sequence[Solution], faces: Sequence[int]) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {"Load over failure load": [], "Case": [], "Mode": []}
    for face in faces:
        peaks = {solution.case or "loads": solution.failure_peaks[face] for solution in solutions}
        case, peak = max(peaks.items(), key=lambda item: item[1].value)
        columns["Load over failure load"].append(f"{peak.value:.4g}")
        columns["Case"].append(case if peak.value else "")
        columns["Mode"].append(peak.cause if peak.value else "")
    return columns
