"""Times the readings at many scattered points of the wing, against one analysis of it."""

import json
import sys
from functools import partial

import numpy as np
from timing import medians, seconds
from wing import SIZE, shell_of

import goldfish as gf
from goldfish.mechanics.fields import THICKNESS

POINTS = 10_000
READINGS = ("displacement_at", "stress_at", "resultants_at")


def scattered(geometry: gf.Geometry) -> np.ndarray:
    """Random points in no order, of which each patch has a share by its area."""
    random = np.random.default_rng(0)
    counts = random.multinomial(POINTS, [patch.area / geometry.area for patch in geometry])
    parts = [patch(*random.random((2, n))) for patch, n in zip(geometry, counts, strict=True)]
    return random.permutation(np.vstack(parts))


def main() -> None:
    shell = shell_of(gf.read_cad(*sys.argv[1:]).refine(size=SIZE))
    points = scattered(shell.geometry)
    solution = shell.solve()
    readings = {name: partial(getattr(solution, name), points) for name in READINGS}
    readings["resultants_at"] = partial(solution.resultants_at, points, (1, 1, 1))
    first = {name: seconds(reading) for name, reading in readings.items()}
    random = np.random.default_rng(1)

    def analysis() -> float:
        """Of a new design, so that nothing is left of the last but its set-up."""
        thickness = shell.design[THICKNESS] * random.uniform(0.9, 1.1)
        return seconds(shell.redesigned({THICKNESS: thickness}).solve)

    measures = [partial(seconds, reading) for reading in readings.values()]
    unit, *later = medians(analysis, *measures, repeats=5)
    later_by_name = dict(zip(READINGS, later, strict=True))
    print(json.dumps({"points": POINTS, "analysis": unit, "first": first, "later": later_by_name}))


if __name__ == "__main__":
    main()
