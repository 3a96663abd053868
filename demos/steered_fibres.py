"""Fibres that are steered round a hole make a plate stiffer than the best straight ones do.

With --cad, the file holds a square plate about the origin in the plane z = 0, with a central hole.
"""

import common

import goldfish as gf

args = common.parser(__doc__).parse_args()
built = gf.plate(1, 1, origin=(-0.5, -0.5, 0), holes=[(0.5, 0.5, 0.2)]).refine(size=0.08)
plate = common.from_cad(args) or built
half = plate.bounds[1, 0]
pulls = [gf.LineLoad(gf.at(x=side * half), (side * 1e5, 0, 0)) for side in (-1, 1)]
supports = [
    gf.Pin(gf.edge(0, "outer"), "z"),
    gf.Pin(gf.at(-half, -half, 0), "xy"),
    gf.Pin(gf.at(half, -half, 0), "y"),
]
ply = gf.Ply(117.9e9, 9.7e9, 4.8e9, 0.35, strength=(1648e6, 1034e6, 64e6, 228e6, 71e6))
laminate = gf.Laminate(ply, [30, -30], smeared=True)
shell = gf.Shell(plate, laminate, 2e-3, supports, pulls, engine=args.engine)

angle = gf.PlyAngles((0, 90))
straight = gf.Problem(shell, [angle, gf.PatchProperty("turn", (-90, 90))], gf.Compliance())
straight = straight.optimize()
print(f"The best straight fibres lie at ±{straight.values(angle)[0]:.1f}°.")

block = gf.FFDBlock.around(plate, elements=(4, 4, 1), degree=(2, 2, 1))
steering = gf.FFDAngle(block, (-60, 60), align="z")
steered = gf.Problem(shell, [angle, steering], gf.Compliance()).optimize()
print(steered)
print(steered.check())

common.compare("compliance", steered.objective, straight.objective, "straight fibres")
failures = (result.solution.max_failure for result in (steered, straight))
common.compare("failure ratio", *failures, "straight fibres")
steered.shell.solve().write("steered_fibres.vtu")
