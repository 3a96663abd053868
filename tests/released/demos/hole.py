"""A round hole in a plate that is pulled twice as hard along x becomes the ellipse of axes 2 to 1.

With --cad, the file holds a square plate about the origin in the plane z = 0, with a central hole.
"""

import common
import numpy as np

import goldfish as gf

args = common.parser(__doc__).parse_args()
built = gf.plate(1, 1, origin=(-0.5, -0.5, 0), holes=[(0.5, 0.5, 0.04)]).refine(size=0.1)
plate = common.from_cad(args) or built
half = plate.bounds[1, 0]
pulls = [
    gf.LineLoad(gf.at(**{axis: side * half}), side * np.array(force))
    for axis, force in {"x": (2e3, 0, 0), "y": (0, 1e3, 0)}.items()
    for side in (-1, 1)
]
supports = [
    gf.Pin(gf.edge(0, "outer"), "z"),
    gf.Pin(gf.at(-half, -half, 0), "xy"),
    gf.Pin(gf.at(half, -half, 0), "y"),
]
shell = gf.Shell(plate, gf.Isotropic(70e9, 0.3), 1e-3, supports, pulls, engine=args.engine)

block = gf.FFDBlock.around(plate, elements=1, degree=(3, 3, 1))
shape = gf.FFDShape(block, move="xy", pin=["x0", "x1", "y0", "y1"], align="z")
problem = gf.Problem(shell, [shape], gf.Compliance(), [gf.Volume().unchanged()])
result = problem.optimize(tolerance=1e-9)
print(result)

final = result.shell.geometry
rim = np.vstack([edge.points(final) for edge in gf.edge(0, "holes").select(final).edges])
common.compare("ratio of the axes", np.ptp(rim[:, 0]) / np.ptp(rim[:, 1]), 2, "theory")
final.write("hole.step")
