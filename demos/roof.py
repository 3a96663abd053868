"""A concrete canopy on two walls, found from a flat start.

It bears its own weight, snow on one half, and the sun's warmth. The walls stand beneath its middle,
where no edge and no knot lies. The lightest shape and thickness are sought that keep the mean
deflection within 5 mm, and that buckle only at twelve times the loads, as imperfections cost a
shell most of that.
"""

import common

import goldfish as gf

LENGTH, WIDTH, WALLS = 16.0, 8.0, (3.3, 12.7)

parser = common.parser(__doc__)
parser.add_argument("--size", type=float, default=0.4, help="the element size in metres")
parser.add_argument("--tolerance", type=float, default=1e-3, help="of the optimizer")
args = parser.parse_args()
if args.cad:
    parser.error("this demo places its walls under a roof of its own, and takes no --cad")

slab = gf.plate(LENGTH, WIDTH).refine(size=args.size)
concrete = gf.Isotropic(E=30e9, nu=0.2, density=2500, expansion=1e-5)
# One wall holds the roof in place. The other has sliding bearings, so that the roof can expand.
walls = [gf.Pin(gf.cut(x=WALLS[0])), gf.Pin(gf.cut(x=WALLS[1]), "yz")]
one_half = gf.box((0, 0, -1), (LENGTH / 2, WIDTH, 1))
loads = [
    gf.Gravity((0, 0, -9.81)),
    gf.AreaLoad((0, 0, -1500), projected=True, region=one_half),
    gf.Temperature(15),
]
flat = gf.Shell(slab, concrete, 0.2, walls, loads, engine=args.engine)

block = gf.FFDBlock.around(slab, elements=1, degree=(2, 3, 1))
variables = [gf.FFDShape(block, "z", align="z", bounds=(-2, 2)), gf.PatchThickness((0.03, 0.3))]
squared_deflection = gf.Integral(lambda point: point.displacement[2] ** 2, positive=True)
mean_deflection = (squared_deflection / slab.area) ** 0.5
limits = [gf.BucklingFactor() >= 12, mean_deflection <= 5e-3]
result = gf.Problem(flat, variables, gf.Mass(), limits).optimize(tolerance=args.tolerance)
print(result)
print(result.check())
for wall in walls:
    print(f"{wall.region} bears {result.solution.reaction_of(wall)[2] / 1e3:.1f} kN")
result.shell.plot("roof.png")
