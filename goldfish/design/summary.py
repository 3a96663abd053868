"""A problem in words, for reports and saved results."""

from goldfish.analysis.shell import Shell
from goldfish.design.problem import Problem
from goldfish.values import call_of, counted


def summary(problem: Problem) -> dict[str, list[str]]:
    """The lines under each heading. They are the same in every run of one problem."""
    shell, geometry = problem.shell, problem.shell.geometry
    sizes = {"face": len(geometry.faces), "patch": len(geometry)}
    sizes |= {"junction": len(geometry.junctions), "unknown": shell.dofs}
    counts = (part.stop - part.start for part in problem.space.slices)
    return {
        "mesh": [", ".join(counted(count, noun) for noun, count in sizes.items())],
        "analysis": [f"{'nonlinear' if shell.nonlinear else 'linear'}, penalty {shell.penalty:g}"],
        "materials": _materials(shell),
        "supports": [call_of(support) for support in shell.supports],
        "loads": [
            call_of(load) if case is None else f"{case}: {call_of(load)}"
            for case, loads in shell.cases.items()
            for load in loads
        ],
        "variables": [
            f"{n} of {call_of(v)}" for n, v in zip(counts, problem.variables, strict=True)
        ],
        "objective": [repr(problem.goal) if problem.maximize is None else f"maximize {problem.goal!r}"],
        "constraints": [repr(constraint) for constraint in problem.subject_to],
    }


def _materials(shell: Shell) -> list[str]:
    users: dict[str, list[int]] = {}
    for index, material in enumerate(shell.material):
        users.setdefault(call_of(material), []).append(index)
    if len(users) == 1:
        return list(users)
    return [f"{name} in {shell.geometry.label(*own)}" for name, own in users.items()]
