"""Saves a search after each iteration, so that the same call can take it up again."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from goldfish.archive import Arrays, Header, read_archive, write_archive
from goldfish.design.problem import Problem
from goldfish.design.summary import summary
from goldfish.errors import GoldfishError, ModelError, warn
from goldfish.optimizers.history import Iteration, history_arrays, history_from
from goldfish.optimizers.search import Search
from goldfish.ranks import from_first
from goldfish.storage import PathLike
from goldfish.values import Floats

_REMEDY = "To start anew, delete that file or give checkpoint= another path."


@dataclass(frozen=True)
class _Saved:
    words: dict[str, list[str]]
    numbers: Arrays
    history: tuple[Iteration, ...]
    best: Floats
    values: Floats
    sharpness: float
    curvature: float

    @staticmethod
    def of(header: Header, arrays: Arrays) -> "_Saved":
        numbers = {name: arrays[f"problem/{name}"] for name in header["compared"]}
        found = history_from(arrays), arrays["best"], arrays["values"]
        stage = float(header["sharpness"]), float(header["curvature"])
        return _Saved(dict(header["setup"]), numbers, *found, *stage)


class Checkpoint:
    """The file of one problem's search.

    Problems are compared by their numbers as well as in words, as a user's function can change
    while its name stays.
    """

    def __init__(self, path: PathLike, problem: Problem) -> None:
        self._path, self._problem, self._failing = Path(path), problem, False
        self._saved = from_first(self._read)
        self._words = summary(problem)
        if self._saved is not None:
            for part, lines in self._saved.words.items():
                if lines != self._words.get(part):
                    now = self._words.get(part)
                    raise self._refusal(f"its {part}: there {lines!s:.300}, here {now!s:.300}")
        self._numbers = _fingerprint(problem)
        for name, values in self._saved.numbers.items() if self._saved else ():
            if not _same(values, self._numbers[name], 1e-5 if name == "responses" else 1e-9):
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

    def resume(self, search: Search) -> None:
        """Bring a new search to where the saved one stood, if there is one."""
        if (saved := self._saved) is None:
            return
        search.resume(saved.history, saved.best)
        search.sharpness, search.curvature = saved.sharpness, saved.curvature
        sizes = abs(self._numbers["responses"][:, 0]) + abs(saved.values)
        if (
            abs(self._problem.true_values(saved.history[-1].x) - saved.values) > 1e-5 * sizes
        ).any():
            raise self._refusal("its responses at the last design")

    def save(self, search: Search) -> None:
        """Write the file. If that fails in the middle of a search, warn and let it go on."""
        arrays = history_arrays(search.history) | {
            "best": search.best.record.x,
            "values": search.scaled.problem.true_values(search.history[-1].x),
            **{f"problem/{name}": values for name, values in self._numbers.items()},
        }
        header: Header = {"setup": self._words, "compared": list(self._numbers)}
        header |= {"sharpness": search.sharpness, "curvature": search.curvature}
        try:
            write_archive(self._path, "checkpoint", header, arrays)
        except GoldfishError as error:
            if len(search.history) == 1:
                raise
            if not self._failing:
                warn(f"{error} The search goes on, and tries again after each iteration.")
            self._failing = True


def _fingerprint(problem: Problem) -> Arrays:
    """Rows of numbers that tell one problem from another."""
    design, space = problem.shell.statics.design, problem.space
    values = problem.true_values(space.start)
    slopes = problem.evaluation(space.start).gradients(problem.outputs) * space.scale
    return {
        "geometry": design["X"].reshape(1, -1),
        "thickness": design["t"].T,
        "start": space.start[None],
        "bounds": np.array([space.lower, space.upper]),
        "limits": np.array([[c.limit or 0.0] for c in problem.subject_to]).reshape(-1, 1),
        "responses": np.column_stack([values, slopes]),
    }


def _same(saved: Floats, own: Floats, tolerance: float) -> bool:
    """Whether each row is the same but for round-off, which differs among machines and engines."""
    if saved.shape != own.shape:
        return False
    sizes = np.where(np.isfinite(saved), abs(saved), 0).max(axis=1, keepdims=True, initial=0)
    return bool(np.isclose(own, saved, rtol=0, atol=tolerance * sizes).all())
