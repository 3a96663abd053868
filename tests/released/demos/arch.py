"""A circular arch under snow becomes the parabola that carries it without bending."""

import common

import goldfish as gf

args = common.parser(__doc__, unit="m").parse_args()
arc = gf.cylinder(radius=10, length=3, angles=(-30, 30), axis="y", origin=(5, 0, -(75**0.5)))[0]
built = gf.Geometry(arc.split(u=(0.3, 0.5, 0.7))).refine(elements=[(7, 4), (6, 3)] * 2)
arch = common.from_cad(args) or built

shell = gf.Shell(
    arch,
    material=gf.Isotropic(E=1e12, nu=0),
    thickness=0.01,
    supports=[gf.Pin(gf.at(x=0) | gf.at(x=10))],
    loads=[gf.AreaLoad((0, 0, -1), projected=True)],
    engine=args.engine,
)
block = gf.FFDBlock.around(arch, elements=(4, 1, 1), degree=2, margin=((0, 0), (0, 0), (0, 0.2)))
shape = gf.FFDShape(block, move="z", pin=["z0"], align="y", bounds=(-0.001, 12), min_spacing=0.1)
result = gf.Problem(shell, variables=[shape], minimize=gf.InternalEnergy()).optimize()

print(result)
common.compare("height over span", result.shell.geometry.bounds[1, 2] / 10, 0.54779, "theory")
