"""The web of a T-beam moves to the middle of its flange, at constant volume."""

import common

import goldfish as gf

args = common.parser(__doc__, unit="m").parse_args()
flange = gf.plate(2, 10, origin=(-1, 0, 0))
web = gf.plate(2, 10, origin=(0.5, 0, -2), plane="zy")
beam = common.from_cad(args) or gf.Geometry([*flange, *web]).refine(elements=[(6, 12), (5, 10)])

shell = gf.Shell(
    beam,
    material=gf.Isotropic(E=1e12, nu=0),
    thickness=0.1,
    supports=[gf.Pin(gf.at(y=0))],
    loads=[gf.AreaLoad((0, 0, -1))],
    engine=args.engine,
)
block = gf.FFDBlock.around(beam, elements=(3, 1, 2), degree=3)
shape = gf.FFDShape(block, "x", pin=["x0", "x1"], align="y", bounds=(-1.2, 1.2), min_spacing=0.1)
result = gf.Problem(shell, [shape], gf.InternalEnergy(), [gf.Volume().unchanged()]).optimize()

print(result)
common.compare("x of the web", result.shell.geometry[1](0.5, 0.5)[0], 0, "symmetry")
common.compare("internal energy", result.objective, 2.778e-7, "the paper's code")
