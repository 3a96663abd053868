"""Find the stiffest wing of a given volume, with one thickness for each patch."""

from pathlib import Path

import common

import goldfish as gf

parser = common.parser(__doc__)
parser.add_argument("--size", type=float, help="the element size in metres")
parser.add_argument("--output", default="wing.vtu", help="for ParaView; a report goes beside it")
args = parser.parse_args()

if args.cad:
    wing = gf.read_cad(args.cad, unit=args.unit)
else:
    wing = gf.wing_box(span=12.0, root_chord=3.0, airfoil="NACA 2412", taper=0.4, sweep=8, ribs=10)
wing = wing.refine(degree=3, size=args.size or wing.size / 100)
root = min(wing.bounds[:, 1], key=abs)

shell = gf.Shell(
    wing,
    material=gf.Isotropic(E=68e9, nu=0.35),
    thickness=5e-3,
    supports=[gf.Clamp(gf.at(y=root))],
    loads=[gf.AreaLoad((0, 0, 132.5))],
    engine=args.engine,
)
print(f"{len(wing)} patches, {len(wing.junctions)} junctions, {shell.dofs} unknowns")
print(shell.solve())

problem = gf.Problem(
    shell,
    variables=[gf.PatchThickness(bounds=(1e-3, 0.1))],
    minimize=gf.InternalEnergy(),
    subject_to=[gf.Volume().unchanged()],
)
result = problem.optimize()
print(result)
print(result.solution)
common.compare("energy saved in %", common.reduction(result), 38.17, "the paper, on PEGASUS")
result.solution.write(args.output)
result.report(report := Path(args.output).with_suffix(".html"))
print(f"Wrote {args.output} for ParaView, and {report} for a browser")
