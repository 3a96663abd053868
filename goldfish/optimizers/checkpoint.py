"""Saves a search after each iteration, so that the same call can take it up again."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from goldfish.design.problem import Problem
from goldfish.design.summary import summary
from goldfish.errors import GoldfishError, ModelError, warn
from goldfish.files.archive import Arrays, Header, read_archive, write_archive
from goldfish.files.storage import PathLike
from goldfish.mechanics.fields import POSITION, THICKNESS
from goldfish.optimizers import version_1
from goldfish.optimizers.history import Iteration, history_arrays, history_from
from goldfish.optimizers.state import OptimizerState
from goldfish.runtime.ranks import from_first
from goldfish.values import Floats

_REMEDY = "To start anew, delete that file or give checkpoint= another path."
_SAME_INPUTS = 1e-9
"""The relative difference that round-off leaves in a problem's data, among machines and engines."""
_SAME_RESPONSES = 1e-5
"""The same for responses and their gradients, in which the stiffness's conditioning enlarges it."""
_LEAST_SIZE = 1e-150
"""Keeps a row of zeros from being divided by zero."""


@dataclass(frozen=True)
class _Saved:
    """What a checkpoint holds.

    Attributes:
        words: The problem's summary.
        numbers: Its `_fingerprint`.
        best: The best design so far.
        values: The true responses at the last design.
    """

    version: int
    words: dict[str, list[str]]
    numbers: Arrays
    history: tuple[Iteration, ...]
    best: Floats
    values: Floats
    sharpness: float
    curvature: float

    @staticmethod
    def of(header: Header, arrays: Arrays) -> "_Saved":
        return _Saved(
            version=header["version"],
            words=dict(header["setup"]),
            numbers={name: arrays[f"problem/{name}"] for name in header["compared"]},
            history=history_from(arrays),
            best=arrays["best"],
            values=arrays["values"],
            sharpness=float(header["sharpness"]),
            curvature=float(header["curvature"]),
        )


class Checkpoint:
    """The file of one problem's search.

    Problems are compared by their numbers as well as in words, as a user's function can change
    while its name stays.
    """

    def __init__(self, path: PathLike, problem: Problem) -> None:
        self._path = Path(path)
        self._problem = problem
        self._has_warned = False
        self._saved = from_first(self._read, problem.shell.comm)
        self._words = summary(problem)
        self._numbers = _fingerprint(problem)
        self._response_tolerances = np.full(1 + len(problem.rows), _SAME_RESPONSES)
        if self._saved is not None:
            self._compare(self._saved)

    def _compare(self, saved: _Saved) -> None:
        """Refuse the file unless it is of this problem."""
        excused: set[str] = set()
        if saved.version == 1:
            excused = version_1.remeshed(self._problem, saved.words, saved.numbers)
            self._response_tolerances = version_1.response_tolerances(
                self._problem, self._words, is_remeshed=bool(excused)
            )
        # Versions 1 and 2 know no masses, and so are of problems without any.
        words: dict[str, list[str]] = {"masses": [], **saved.words}
        for part, lines in words.items():
            now = self._words.get(part)
            if part not in excused and lines != now:
                raise self._refusal(f"its {part}: there {lines!s:.300}, here {now!s:.300}")
        for name, values in saved.numbers.items():
            tolerance = self._response_tolerances[:, None] if name == "responses" else _SAME_INPUTS
            if name not in excused and not _same(values, self._numbers[name], tolerance):
                raise self._refusal(f"its {name}")

    def _read(self) -> _Saved | None:
        if not self._path.exists() or (self._path.is_file() and not self._path.stat().st_size):
            return None
        return read_archive(self._path, "checkpoint", _Saved.of, _REMEDY)

    def _refusal(self, difference: str) -> ModelError:
        return ModelError(
            f"The checkpoint {self._path} belongs to a different problem, which differs in "
            f"{difference}. {_REMEDY}"
        )

    def resume(self, state: OptimizerState) -> None:
        """Bring a new search to where the saved one stood, if there is one."""
        saved = self._saved
        if saved is None:
            return
        state.resume(saved.history, saved.best)
        state.sharpness = saved.sharpness
        state.curvature = saved.curvature
        # The values at the start give each response its size, should it have fallen to zero.
        start = self._numbers["responses"][:, 0]
        values = self._problem.true_values(saved.history[-1].x)
        if not _same(
            np.column_stack([start, saved.values]),
            np.column_stack([start, values]),
            2 * self._response_tolerances[:, None],
        ):
            raise self._refusal("its responses at the last design")

    def save(self, state: OptimizerState) -> None:
        """Write the file. If that fails in the middle of a search, warn and let it go on."""
        arrays = history_arrays(state.history) | {
            "best": state.best.record.x,
            "values": state.scaled.problem.true_values(state.history[-1].x),
            **{f"problem/{name}": values for name, values in self._numbers.items()},
        }
        header: Header = {"setup": self._words, "compared": list(self._numbers)}
        header |= {"sharpness": state.sharpness, "curvature": state.curvature}
        try:
            write_archive(self._path, "checkpoint", header, arrays)
        except GoldfishError as error:
            if len(state.history) == 1:
                raise
            if not self._has_warned:
                warn(f"{error} The search goes on, and tries again after each iteration.")
            self._has_warned = True


def _fingerprint(problem: Problem) -> Arrays:
    """Rows of numbers that tell one problem from another."""
    design = problem.shell.design
    space = problem.space
    values = problem.true_values(space.start)
    gradients = problem.evaluation(space.start).gradients(problem.outputs) * space.scale
    return {
        "geometry": design[POSITION].reshape(1, -1),
        "thickness": design[THICKNESS].T,
        "start": space.start[None],
        "bounds": np.array([space.lower, space.upper]),
        "limits": np.array([[c.limit or 0.0] for c in problem.subject_to]).reshape(-1, 1),
        "responses": np.column_stack([values, gradients]),
    }


def _same(saved: Floats, own: Floats, tolerance: float | Floats) -> bool:
    """Whether each row is the same but for round-off, which differs among machines and engines."""
    if saved.shape != own.shape:
        return False
    sizes = np.where(np.isfinite(saved), abs(saved), 0).max(axis=1, keepdims=True, initial=0)
    finite = np.isfinite(saved) & np.isfinite(own)
    differences = abs(np.where(finite, own, 0) - np.where(finite, saved, 0))
    return bool(
        np.where(finite, differences / sizes.clip(min=_LEAST_SIZE) <= tolerance, own == saved).all()
    )
