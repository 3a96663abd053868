"""The stiffest wing of a given volume, with smooth thickness in skins and spars from four blocks.

A CAD file must list its faces as the PEGASUS wing's does: bay by bay the upper skin, lower skin,
front spar and rear spar, and then one rib for each bay.
"""

import common

import goldfish as gf

parser = common.parser(__doc__, unit="inch")
parser.add_argument("--size", type=float, default=0.12, help="the element size in metres")
args = parser.parse_args()
wing = gf.read_cad(args.cad, args.unit) if args.cad else gf.wing_box(12, 3, taper=0.4, ribs=10)
wing, bays = wing.refine(degree=3, size=args.size), len(wing) // 5

shell = gf.Shell(
    wing,
    material=gf.Isotropic(E=68e9, nu=0.35),
    thickness=5e-3,
    supports=[gf.Clamp(gf.at(y=0))],
    loads=[gf.AreaLoad((0, 0, 132.5))],
    engine=args.engine,
)
bounds = (1e-3, 0.1)
skin, spar = ((2, 6, 1), (0, 0, 0.1)), ((1, 6, 2), (0.1, 0, 0))
variables: list[gf.Variable] = []
for first, (elements, margin) in enumerate([skin, skin, spar, spar]):
    patches = range(first, 4 * bays, 4)
    block = gf.FFDBlock.around(wing[patches], elements, degree=2, margin=margin)
    variables.append(gf.FFDThickness(block, bounds, patches))
variables.append(gf.PatchThickness(bounds, patches=range(4 * bays, len(wing))))

problem = gf.Problem(shell, variables, gf.InternalEnergy(), [gf.Volume().unchanged()])
result = problem.optimize()
print(result)
common.compare("energy saved in %", common.reduction(result), 44.71, "the paper, on PEGASUS")
