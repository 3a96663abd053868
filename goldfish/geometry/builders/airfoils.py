"""The two sides of an airfoil, from a NACA name, a table of points or a file."""

import os
import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.files.storage import PathLike
from goldfish.values import Floats, finite_array

_NACA_POINTS = 801
"""Along one side. The table is interpolated linearly, and so is dense."""
_ENDINGS = (".dat", ".txt", ".csv")
"""A name that ends so means a file, even if there is none."""
_ORDERS = (
    "Give points (n, 2) from the trailing edge round the nose and back (Selig), or each side "
    "from the nose to the trailing edge (Lednicer)."
)


def airfoil_sides(
    airfoil: PathLike | ArrayLike, front: float, rear: float
) -> tuple[Floats, Floats]:
    """Points ``(n, 2)`` of either side from the nose aft, for a chord of one.

    Each side has one height at every chord fraction from `front` to `rear`.
    """
    if isinstance(airfoil, os.PathLike) or (isinstance(airfoil, str) and _is_file(airfoil)):
        points = _read(Path(airfoil))
    elif isinstance(airfoil, str):
        return _sides(_naca(airfoil))
    else:
        points = airfoil
    table = finite_array(points, "The airfoil")
    if table.ndim != 2 or table.shape[1] != 2 or len(table) < 4:
        raise ModelError(
            f"The airfoil has the shape {table.shape}, not four or more rows (x, z). {_ORDERS}"
        )
    sides = _sides(table[1:] if _starts_with_counts(table) else table)
    for side in sides:
        _check_between_spars(side[:, 0], front, rear)
    return sides


def _is_file(name: str) -> bool:
    if _naca_digits(name):
        return False
    return name.lower().endswith(_ENDINGS) or os.path.isfile(name)


def _read(path: Path) -> ArrayLike:
    """The lines of two numbers. Titles before them and notes after them are passed over."""
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise ModelError(
            f"The airfoil file {path} cannot be read: {error.strerror}. Check its path."
        ) from error
    lines = [line.partition("#")[0].strip() for line in text.splitlines()]
    pairs = {k: pair for k, line in enumerate(lines) if (pair := _pair(line))}
    if not pairs:
        raise ModelError(f"The airfoil file {path} has no points. Give x and z on each line.")
    for k in range(min(pairs), max(pairs)):
        if lines[k] and k not in pairs:
            raise ModelError(
                f"Line {k + 1} of the airfoil file {path} is {lines[k]!r:.60}. Give two numbers "
                "there, x and z, or start it with #."
            )
    return list(pairs.values())


def _pair(line: str) -> tuple[float, float] | None:
    try:
        x, z = map(float, line.replace(",", " ").split())
    except ValueError:
        return None
    return x, z


def _starts_with_counts(table: Floats) -> bool:
    """Whether the first row holds the number of points on each side, as in a Lednicer file."""
    first, x = table[0], table[1:, 0]
    are_counts = (first % 1 == 0).all() and first.min() >= 2 and first.sum() == len(x)
    return bool(are_counts and x[0] < x.mean())


def _sides(outline: Floats) -> tuple[Floats, Floats]:
    """The outline divided in two, by where its first and its last point lie."""
    chord = np.ptp(outline[:, 0])
    if chord == 0:
        raise ModelError(f"The airfoil has no chord, as all its points have one x. {_ORDERS}")
    outline = (outline - [outline[:, 0].min(), 0]) / chord
    x = outline[:, 0]
    starts_aft, ends_aft = x[[0, -1]] > 0.5
    if starts_aft and ends_aft:
        nose = x.argmin()
        return outline[nose::-1], outline[nose:]
    if not starts_aft and not ends_aft:
        tail = x.argmax()
        return outline[: tail + 1], outline[tail:][::-1]
    # One side follows the other in the same direction, with a jump between them.
    outline = outline[::-1] if starts_aft else outline
    second = np.diff(outline[:, 0]).argmin() + 1
    return outline[:second], outline[second:]


def _check_between_spars(x: Floats, front: float, rear: float) -> None:
    """Only that part counts: at the nose, a cove or a closed blunt edge, a side may turn back."""
    if x.min() > front or x.max() < rear:
        raise ModelError(
            f"One side of the airfoil runs only from {x.min():.3g} to {x.max():.3g} of the chord, "
            f"but the spars lie from {front:.3g} to {rear:.3g}. {_ORDERS}"
        )
    turns = (x[1:] < x[:-1]) & (x[1:] < rear) & (x[:-1] > front)
    if turns.any():
        raise ModelError(
            f"One side of the airfoil turns back at {x[turns.argmax()]:.3g} of the chord, so its "
            f"points are out of order. {_ORDERS}"
        )


def _naca_digits(name: str) -> re.Match[str] | None:
    return re.fullmatch(r"(?:NACA)?[ -]?(\d)(\d)(\d\d)", name.strip().upper())


def _naca(name: str) -> Floats:
    """Points ``(n, 2)`` of a four-digit airfoil, from the trailing edge round the nose and back.

    The formulas are those of Jacobs, Ward and Pinkerton, NACA Report 460, 1933.
    """
    match = _naca_digits(name)
    if match is None:
        raise ModelError(
            f"The airfoil {name!r} is unknown. Give a name such as 'NACA 2412', points (n, 2), or "
            "the path of a file of them."
        )
    camber = int(match[1]) / 100
    crest = max(int(match[2]) / 10, 1e-9)  # it is a divisor, and 0 in a symmetric airfoil
    thickness = int(match[3]) / 100
    x = np.linspace(0, 1, _NACA_POINTS) ** 2  # dense at the nose
    polynomial = np.polyval([-0.1015, 0.2843, -0.3516, -0.1260, 0], x)
    half_thickness = 5 * thickness * (0.2969 * x**0.5 + polynomial)
    # Points are complex numbers. The mean line is two parabolas that meet at the crest, and the
    # thickness is laid off along its normal.
    arm = np.where(x < crest, crest, 1 - crest)
    mean = x + 1j * camber * (1 - ((x - crest) / arm) ** 2)
    slope = -2 * camber * (x - crest) / arm**2
    offset = 1j * half_thickness * np.exp(1j * np.arctan(slope))
    outline = np.concatenate([(mean + offset)[::-1], (mean - offset)[1:]])
    return np.column_stack([outline.real, outline.imag])
