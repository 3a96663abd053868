"""The demo's sizing of the Simple Transonic Wing, as a whole process. It prints JSON.

With --evaluation, it times one analysis and gradient of that box with three kinds of section.
"""

from __future__ import annotations  # so that, as in a script, read_cad comes before other imports

import argparse
import json
import sys
import time
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent / "demos"))

import transonic_box
import transonic_wing

import goldfish as gf

SIZE, PITCH = 0.2, 0.15
"""The element size that gives 20,000 unknowns, and the length over which failure is averaged."""


def sizing(box: gf.Geometry) -> dict[str, float]:
    """Size the coarsest mesh, and from its optimum the fine one."""
    shell = transonic_wing.baseline(box.refine(size=3, refit=True))
    coarse = transonic_wing.sizing(shell).optimize(tolerance=1e-3)
    finer = coarse.shell.replace(geometry=box.refine(size=SIZE))
    problem = transonic_wing.sizing(finer, average=PITCH)
    began = time.perf_counter()
    result = problem.optimize(tolerance=1e-3)
    if not result.success:
        sys.exit(result.message)
    return {
        "seconds": time.perf_counter() - began,
        "mass": result.objective,
        "iterations": result.iterations,
        "unknowns": finer.dofs,
    }


def evaluations(box: gf.Geometry) -> dict[str, float]:
    """The seconds of the compliance and its gradient by 111 thicknesses, at a new design."""
    from evaluation import evaluation
    from timing import medians

    stiffened = transonic_wing.baseline(box.refine(size=SIZE))
    shells = {
        "isotropic": stiffened.replace(material=gf.Isotropic(70e9, 0.3, 2780)),
        "laminated": stiffened.replace(material=[panel.skin for panel in stiffened.material]),
        "stiffened": stiffened,
    }
    variables = [gf.PatchThickness((1e-3, 0.1))]
    problems = [gf.Problem(shell, variables, gf.Compliance("2.5 g")) for shell in shells.values()]
    times = medians(*(evaluation(problem.warm_started()) for problem in problems), repeats=9)
    return {name: total for name, (total, _) in zip(shells, times, strict=True)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cad", nargs="?", help="the STEP file, in place of the built box")
    parser.add_argument("--evaluation", action="store_true")
    args = parser.parse_args()
    box = transonic_box.from_file(args.cad) if args.cad else transonic_box.built()
    print(json.dumps(evaluations(box) if args.evaluation else sizing(box)))
