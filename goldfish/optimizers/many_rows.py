"""Which rows of a table of constraints are shown, where each has one for every face."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

MOST_ROWS = 20
"""A table with more does not fit a screen."""
WORST_ROWS = 3
"""Of each constraint, so many stay in view: enough to tell one bad face from many."""


class Row(Protocol):
    """One number of a constraint; without a margin, the objective."""

    @property
    def name(self) -> str:
        """The constraint, and the face if it has several."""

    @property
    def margin(self) -> float | None:
        """The room that is left, relative to the limit."""


R = TypeVar("R", bound=Row)


def by_constraint(rows: Sequence[R]) -> dict[str, list[R]]:
    """The rows under the name of their constraint, each time with the least margin first."""
    groups: dict[str, list[R]] = {_constraint_of(row): [] for row in rows}
    for row in sorted(rows, key=lambda row: row.margin or 0.0):
        groups[_constraint_of(row)].append(row)
    return groups


def in_view(rows: Sequence[R]) -> list[R]:
    """All rows; or if they are many, the worst of each constraint."""
    if len(rows) <= MOST_ROWS:
        return list(rows)
    return [row for own in by_constraint(rows).values() for row in own[:WORST_ROWS]]


def _constraint_of(row: Row) -> str:
    return row.name.partition(" on patch")[0]
