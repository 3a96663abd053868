"""The thickness of a clamped plate: one for each strip, then smooth from blocks of each degree."""

import common
import numpy as np

import goldfish as gf

args = common.parser(__doc__, unit="m").parse_args()
strips = gf.Geometry(gf.plate(1, 1)[0].split(u=np.arange(1, 6) / 6))
plate = common.from_cad(args) or strips.refine(elements=[(4, n) for n in (8, 9, 10, 9, 8, 7)])

shell = gf.Shell(
    plate,
    material=gf.Isotropic(E=68e9, nu=0.35),
    thickness=0.01,
    supports=[gf.Clamp(gf.at(x=0))],
    loads=[gf.LineLoad(gf.at(x=1), (0, 0, -100))],
    engine=args.engine,
)
studies: dict[str, tuple[gf.Variable, float]] = {"strips": (gf.PatchThickness((4e-3, 0.05)), 37.17)}
for degree, reference in {1: 39.76, 2: 40.11, 3: 40.20, 4: 40.22}.items():
    block = gf.FFDBlock.around(plate, elements=(5, 1, 1), degree=degree)
    studies[f"degree {degree}"] = (gf.FFDThickness(block, (5e-4, 0.05), align="yz"), reference)

for name, (variable, reference) in studies.items():
    result = gf.Problem(
        shell, [variable], gf.InternalEnergy(), [gf.Volume().unchanged()]
    ).optimize()
    common.compare(f"{name}, energy saved in %", common.reduction(result), reference, "paper")

print(result)
for x in (0.1, 0.3, 0.5, 0.7, 0.9):
    thickness = 1e3 * result.shell.thickness_at((x, 0.5, 0))
    common.compare(f"thickness at x = {x} in mm", thickness, 15 * (1 - x) ** 0.5, "optimal beam")
