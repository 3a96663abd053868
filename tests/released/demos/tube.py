"""A square tube under pressure becomes round. One quarter is modelled, nonlinear."""

import common
import numpy as np

import goldfish as gf

args = common.parser(__doc__, unit="m").parse_args()
corners = [[(1, 0, 0), (1, 0, 2)], [(0, 1, 0), (0, 1, 2)]]
wall = gf.Patch(corners, knots=([0, 0, 1, 1], [0, 0, 1, 1]), degree=(1, 1))
built = gf.Geometry(wall.split(u=[0.5], v=[0.5])).refine(elements=[(6, 2), (7, 3), (7, 2), (5, 3)])
tube = common.from_cad(args) or built
outward = np.sign(tube[0].normal(0.5, 0.5) @ (1, 1, 0))

shell = gf.Shell(
    tube,
    material=gf.Isotropic(E=1e12, nu=0),
    thickness=0.01,
    supports=[gf.Pin(gf.at(x=0), "xz"), gf.Pin(gf.at(y=0), "yz")],
    loads=[gf.Pressure(outward, follower=True)],
    nonlinear=True,
    engine=args.engine,
)
block = gf.FFDBlock.around(tube, elements=(2, 2, 1), degree=3)
shape = gf.FFDShape(block, "xy", pin=["x0", "y0"], align="z", bounds=(-0.001, 2), min_spacing=0.1)
result = gf.Problem(shell, variables=[shape], minimize=gf.InternalEnergy()).optimize()

print(result)
u = np.linspace(0, 1, 21)
radii = np.array([np.hypot(*patch(u[:, None], u).T[:2]) for patch in result.shell.geometry])
common.compare("least radius", radii.min(), 1, "theory")
common.compare("greatest radius", radii.max(), 1, "theory")
