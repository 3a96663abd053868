"""Time the way from a CAD file to the first evaluation, and print the figures as JSON."""

import json
import sys
from functools import partial

import numpy as np
from timing import factorization, medians, seconds
from wing import SIZE, problem_of, shell_of

import goldfish as gf


def reading() -> float:
    """Reading, refitting and the junction search."""
    return seconds(lambda: gf.read_cad(*sys.argv[1:]).refine(size=SIZE).junctions)


def set_up(patches: list[gf.Patch], size: float) -> float:
    """From patches to the first objective, less the time of a later one."""
    problems = []

    def first() -> None:
        problems.append(problem_of(shell_of(gf.Geometry(patches).refine(size=size))))
        problems[0].objective(problems[0].x0)

    return seconds(first) - seconds(lambda: problems[0].objective(1.1 * problems[0].x0))


def tenths(patch: gf.Patch) -> list[gf.Patch]:
    """A patch cut into five along its length and two across."""
    lengths = np.linalg.norm(patch.jet(0.5, 0.5)[1:3], axis=1)
    cuts = [[0.2, 0.4, 0.6, 0.8], [0.5]]
    return patch.split(*(cuts if lengths[0] > lengths[1] else cuts[::-1]))


wing = gf.read_cad(*sys.argv[1:])
read, unit = medians(reading, factorization(shell_of(wing.refine(size=SIZE))), repeats=7)
pieces = [piece for patch in wing for piece in tenths(patch)]
few, many = medians(
    partial(set_up, list(wing), SIZE), partial(set_up, pieces, SIZE / 10**0.5), repeats=3
)
print(json.dumps({"F": unit, "reading": read, "patches": len(pieces), "few": few, "many": many}))
