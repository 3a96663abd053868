"""Rib stations and thicknesses together, for the least mass under stress and buckling limits.

Each skin, the spars and the ribs are cut from one sheet each. With --cad, the file holds a wing box
along y, with its root at y = 0.
"""

import common
import numpy as np

import goldfish as gf

parser = common.parser(__doc__)
parser.add_argument("--ribs", type=int, default=8, help="of the built wing")
parser.add_argument("--size", type=float, default=0.1, help="the element size in metres")
parser.add_argument("--tolerance", type=float, default=1e-3, help="of the optimizer")
args = parser.parse_args()
wing = common.from_cad(args) or gf.wing_box(5, 2.4, airfoil="NACA 2412", taper=0.6, ribs=args.ribs)
span = wing.bounds[1, 1]

# A face is told by its normal, and a skin by whether it lies above the nearest rib's middle.
patches = [wing.patches[face.patches[0]] for face in wing.faces]
_, y, z = np.array([patch(0.5, 0.5) for patch in patches]).T
facing = np.array([abs(patch.normal(0.5, 0.5)).argmax() for patch in patches])
spars, ribs, skins = (np.flatnonzero(facing == axis) for axis in range(3))
is_upper = z[skins] > z[ribs[abs(y[skins, None] - y[ribs]).argmin(axis=1)]]
inner_ribs = ribs[(y[ribs] > 0.01 * span) & (y[ribs] < 0.99 * span)]

mesh = wing.refine(size=args.size, min_elements=3)
aluminium = gf.Isotropic(E=70e9, nu=0.33, density=2780)
lift = gf.AreaLoad((0, 0, 90e3 / wing.area))
shell = gf.Shell(mesh, aluminium, 8e-3, [gf.Clamp(gf.at(y=0))], [lift], engine=args.engine)
limits = [gf.MaxStress(average=0.2) <= 300e6, gf.BucklingFactor() >= 1.5]
sheets = (skins[is_upper], skins[~is_upper], spars, ribs)
sizes = [gf.PatchThickness((2e-3, 0.03), faces, shared=True) for faces in sheets]
fixed = gf.Problem(shell, sizes, gf.Mass(), limits).optimize(tolerance=args.tolerance)

stations = gf.Slide(inner_ribs, along="y", bounds=(-span / 3, span / 10))
problem = gf.Problem(fixed.shell, [stations, *sizes], gf.Mass(), limits)
result = problem.optimize(tolerance=args.tolerance)
print(result, result.check(), sep="\n")
print("The ribs stand at y =", (y[inner_ribs] + result.values(stations)).round(3))
common.compare("mass", result.objective, fixed.objective, "thicknesses alone")
result.plot("sliding_ribs.png", kind="before and after")
result.save("sliding_ribs.npz")

result.shell.write("sliding_ribs.step")
found = len(gf.read_cad("sliding_ribs.step").junctions)
common.compare("junctions in the STEP file", found, len(result.shell.geometry.junctions), "design")
