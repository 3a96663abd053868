"""A shallow roof of one mass, designed for linear buckling and for its true limit load.

With --cad, the file holds a roof of several faces over the plane z = 0, whose edges at the least
and the greatest y are hinged.
"""

import common
import numpy as np

import goldfish as gf

parser = common.parser(__doc__)
parser.add_argument("--size", type=float, default=1.0, help="the element size in metres")
args = parser.parse_args()
vault = gf.cylinder(radius=25, length=8, angles=(85.4, 94.6), axis="x")[0]
strips = gf.Geometry(vault.split(u=np.arange(1, 7) / 7))
roof = common.from_cad(args) or strips.refine(size=args.size)
(_, left, _), (_, right, _) = roof.bounds

THICKNESS = 0.08
concrete = gf.Isotropic(E=30e9, nu=0.2, density=2500)
walls = gf.Pin(gf.at(y=left) | gf.at(y=right))
snow = gf.AreaLoad((0, 0, -1e3), projected=True)
perfect = gf.Shell(roof, concrete, THICKNESS, [walls], [snow], engine=args.engine)

# Mirrored faces share a thickness. Or else the design would lean against the one flaw that it
# knows.
offsets = np.array([abs(face.points[..., 1].mean() - (left + right) / 2) for face in roof]).round(3)
variables = [
    gf.PatchThickness((0.04, 0.16), np.flatnonzero(offsets == offset), shared=True)
    for offset in np.unique(offsets)
]
same_mass = [gf.Mass().equals(perfect.mass)]
problem = gf.Problem(perfect, variables, subject_to=same_mass, maximize=gf.BucklingFactor())
linear = problem.optimize()

# Both designs are built with the same flaw: the first mode of the start, a quarter thickness deep.
flaw = perfect.buckling().shapes[0], THICKNESS / 4
flawed = perfect.imperfect(*flaw)
problem = gf.Problem(flawed, variables, subject_to=same_mass, maximize=gf.LimitLoad())
true = problem.optimize()
print(linear, true, sep="\n")

best, other = (shell.path() for shell in (true.shell, linear.shell.imperfect(*flaw)))
common.compare("limit load of the design for LimitLoad", best.limit, flawed.path().limit, "start")
common.compare("and of that for BucklingFactor", other.limit, linear.objective, "linear")
others = {"for BucklingFactor": other}
best.plot("limit_load.png", direction=(0, 0, -1), label="for LimitLoad", others=others)
true.shell.perfect.write("limit_load.step")
