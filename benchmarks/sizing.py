"""The least mass of a wing, as a whole process. It prints its figures as JSON."""

from __future__ import annotations  # so that, as in a script, read_cad comes before other imports

import argparse
import json
import sys

import goldfish as gf

SIZE, ACROSS = 0.25, 3
"""The element size, and the least number of elements across a face."""


def shell_of(mesh: gf.Geometry) -> gf.Shell:
    """The wing of `demos/wing_sizing.py`."""
    cases = {
        name: [gf.AreaLoad((0, 0, g * 50e3 / mesh.area)), gf.Gravity((0, 0, -9.81 * g))]
        for name, g in {"2.5 g": 2.5, "-1 g": -1.0}.items()
    }
    material = gf.Isotropic(E=70e9, nu=0.33, density=2780)
    return gf.Shell(mesh, material, 8e-3, [gf.Clamp(gf.at(y=0))], cases)


def problem_of(wing: gf.Geometry, shell: gf.Shell, *, shape: bool) -> gf.Problem:
    """Its limits, over one thickness for each face, and perhaps the depth of the sections."""
    tip = max((patch(u, v) for patch in wing for u in (0, 1) for v in (0, 1)), key=lambda p: p[1])
    limits = [gf.Displacement(tip, "z", case="2.5 g") <= wing.bounds[1, 1] / 20]
    for case in shell.cases:
        limits += [gf.MaxStress(case) <= 300e6, gf.BucklingFactor(case) >= 1.5]
    variables: list[gf.Variable] = [gf.PatchThickness((2e-3, 0.05))]
    if shape:
        block = gf.FFDBlock.around(wing, (2, 4, 1), degree=2, margin=(0, 0, 0.05))
        # The sections may fill the block, which is a tenth deeper than the root.
        variables.append(gf.FFDShape(block, "z", ["y0"], "", tuple(block.bounds[:, 2]), 0.05))
    return gf.Problem(shell, variables, gf.Mass(), limits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cad", nargs="*", help="a file and its unit, in place of the built wing")
    parser.add_argument("--shape", action="store_true")
    parser.add_argument("--times", type=float, default=1, help="so many times the unknowns")
    parser.add_argument("--tolerance", type=float, default=1e-3)
    args = parser.parse_args()
    wing = (
        gf.read_cad(*args.cad)
        if args.cad
        else gf.wing_box(12, 3, airfoil="NACA 2415", taper=0.4, ribs=10)
    )
    mesh = wing.refine(size=SIZE, min_elements=ACROSS)
    from timing import finer, peak_megabytes

    result = problem_of(wing, shell_of(mesh), shape=args.shape).optimize(tolerance=args.tolerance)
    if args.times > 1:
        # As in the demo, the fine mesh starts from the optimum of the usual one.
        wanted = args.times * mesh.offsets[-1]
        mesh = finer(lambda n: wing.refine(size=SIZE / n, min_elements=round(ACROSS * n)), wanted)
        problem = problem_of(wing, result.shell.replace(geometry=mesh), shape=args.shape)
        del result
        result = problem.optimize(tolerance=args.tolerance)
    if not result.success:
        sys.exit(result.message)
    figures = {
        "mass": result.objective,
        "iterations": result.iterations,
        "variables": len(result.x),
    }
    print(json.dumps(figures | {"unknowns": result.shell.dofs, "megabytes": peak_megabytes()}))


if __name__ == "__main__":
    main()
