"""The table of `Result.check`: each response on the optimized mesh and on a finer one."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

from goldfish.optimizers.many_rows import in_view
from goldfish.values import counted, listing

TOLERANCE = 0.01
"""By how much a limit may be broken on the finer mesh. An active one ends with a margin of 0.2% at
most, and a finer mesh is always a little softer, so without this hardly any optimum would hold."""

HEAD = ("response", "coarse", "fine", "change", "limit", "margin", "")
"""The headings of `CheckedResponse.cells`."""

_MOST_NAMED = 3
"""The broken constraints that the verdict names; the table has more."""


@dataclass(frozen=True)
class CheckedResponse:
    """The objective, or one number of a constraint, on both meshes.

    Attributes:
        coarse: Its true value on the mesh that was optimized.
        fine: That on the finer mesh.
        change: From one to the other, relative to `coarse`; with a limit of zero, as `margin` is.
        limit: `None` for the objective. That of `unchanged` is the start's value on the finer mesh.
        margin: The room that is left on the finer mesh, relative to the limit; negative if it is
            broken. An equality has none to leave.
        holds: Whether the margin is within the check's tolerance.
        place: Of a stress or a failure ratio: where it is largest on the finer mesh.
        singular: Whether the theory's own stress may be infinite there, so that no mesh settles it.
    """

    name: str
    coarse: float
    fine: float
    change: float
    limit: float | None = None
    margin: float | None = None
    holds: bool = True
    place: str | None = None
    singular: bool = False

    @property
    def cells(self) -> tuple[str, ...]:
        """The row as it is printed."""
        remarks = ["VIOLATED"] * (not self.holds) + ["singular"] * self.singular
        return (
            self.name,
            f"{self.coarse:.5g}",
            f"{self.fine:.5g}",
            f"{_rounded(self.change):+.2%}",
            "" if self.limit is None else f"{self.limit:.5g}",
            "" if self.margin is None else f"{_rounded(self.margin):.2%}",
            ", ".join(remarks),
        )


def _rounded(share: float) -> float:
    return round(share, 4) + 0  # adding zero turns -0.0 into 0.0


@dataclass(frozen=True, repr=False)
class MeshCheck:
    """The outcome of `Result.check`. Print it.

    Attributes:
        rows: The objective, and then one for each of `Result.constraints`.
        refine: Into how many parts each element was cut, each way.
        tolerance: By what share of its limit a constraint may be broken, and still hold.
        dofs: The numbers of unknowns of the two meshes.
    """

    rows: tuple[CheckedResponse, ...]
    refine: int
    tolerance: float
    dofs: tuple[int, int]

    @property
    def holds(self) -> bool:
        """Whether each constraint is met on the finer mesh, to within `tolerance`."""
        return all(row.holds for row in self.rows)

    @property
    def max_change(self) -> float:
        """The largest relative change of any response, the objective included."""
        return max(abs(row.change) for row in self.rows)

    def __bool__(self) -> bool:
        return self.holds

    @property
    def verdict(self) -> str:
        """`holds` and `max_change` in words."""
        mesh = (
            f"on a finer mesh, with each element cut into {self.refine} x {self.refine} "
            f"({self.dofs[0]:,} -> {self.dofs[1]:,} unknowns)"
        )
        change = f"The largest change is {self.max_change:.2%}."
        allowed = f"{100 * self.tolerance:g}%"
        failing = (row for row in self.rows if not row.holds)
        broken = [row.name for row in sorted(failing, key=lambda row: row.margin or 0.0)]
        if len(self.rows) == 1:
            return f"There is no limit to break {mesh}. {change}"
        if not broken:
            return f"The design holds its limits to {allowed} {mesh}. {change}"
        return (
            f"The design DOES NOT HOLD {mesh}. It breaks {counted(len(broken), 'limit')} by more "
            f"than {allowed}: {listing(broken, _MOST_NAMED)}. {change} Optimize on a finer mesh, "
            "or tighten those limits."
        )

    @property
    def notes(self) -> list[str]:
        """Where each stress or failure ratio lies that is singular, or that breaks its limit."""
        return _notes(self.rows)

    @property
    def lines(self) -> list[str]:
        """The table as it is printed, without the verdict. Of many rows, it has the worst."""
        shown = in_view(self.rows)
        table = [HEAD, *(row.cells for row in shown)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = []
        for name, *numbers, remark in table:
            cells = [text.rjust(width) for text, width in zip(numbers, widths[1:-1], strict=True)]
            lines.append("  ".join(["", name.ljust(widths[0]), *cells, remark]).rstrip())
        return lines + [f"  {note}" for note in self._notes_on(shown)]

    def _notes_on(self, shown: Sequence[CheckedResponse]) -> list[str]:
        if len(shown) == len(self.rows):
            return self.notes
        hint = f"These have the least margin. The check's .rows has all {len(self.rows):,}."
        return [*_notes(shown), hint]

    def __repr__(self) -> str:
        return "\n".join([self.verdict, *self.lines])

    def _repr_html_(self) -> str:
        def tagged(tag: str, *texts: str) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        shown = in_view(self.rows)
        lines = [tagged("th", *HEAD), *(tagged("td", *row.cells) for row in shown)]
        table = "".join(f"<tr>{line}</tr>" for line in lines)
        notes = tagged("p", *self._notes_on(shown))
        return f"{tagged('p', self.verdict)}<table>{table}</table>{notes}"


def _notes(rows: Sequence[CheckedResponse]) -> list[str]:
    return [
        f"{row.name} is {located(row.place)}."
        for row in rows
        if row.place and (row.singular or not row.holds)
    ]


def located(place: str) -> str:
    """A response's place after its name: a point of the shell, or the kind of a critical load."""
    return f"largest {place}" if place.startswith("at (") else place
