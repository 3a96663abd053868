"""The wing of the benchmarks. As a script, it is the whole process: from CAD to the optimum."""

from __future__ import annotations  # so that, as in a script, read_cad comes before other imports

import json
import sys
from typing import Any

import goldfish as gf

SIZE = 0.125


def shell_of(mesh: gf.Geometry, **options: Any) -> gf.Shell:
    """The wing as the paper loads and holds PEGASUS."""
    material, loads = gf.Isotropic(E=68e9, nu=0.35), [gf.AreaLoad((0, 0, 132.5))]
    return gf.Shell(mesh, material, 5e-3, [gf.Clamp(gf.at(y=0))], loads, **options)


def problem_of(shell: gf.Shell, shape: bool = False) -> gf.Problem:
    """The stiffest wing of its volume, over one thickness a face and perhaps the shape."""
    variables: list[gf.Variable] = [gf.PatchThickness((1e-3, 0.1))]
    if shape:
        block = gf.FFDBlock.around(shell.geometry, (4, 8, 2), degree=3, margin=(0, 0, 0.05))
        variables.append(gf.FFDShape(block, move="z"))
    return gf.Problem(shell, variables, gf.InternalEnergy(), [gf.Volume().unchanged()])


if __name__ == "__main__":
    result = problem_of(shell_of(gf.read_cad(*sys.argv[1:]).refine(size=SIZE))).optimize()
    if not result.success:
        sys.exit(result.message)
    from timing import peak_megabytes

    print(json.dumps({"iterations": result.iterations, "megabytes": peak_megabytes()}))
