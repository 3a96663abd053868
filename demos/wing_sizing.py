"""The lightest wing box that neither yields, buckles nor bends too far at 2.5 g and at -1 g.

A mesh that is cheap enough to optimize on is too stiff for short buckles, and the optimizer makes
use of that. So each design is checked on a finer mesh. If it fails there, the sizing goes on from
it with smaller elements, which takes far fewer steps than a start with those.
"""

import sys
import time

import common

import goldfish as gf

STRESS, BUCKLING = 300e6, 1.5
ROUNDS, FINER = 5, 1.5  # each round has elements so many times smaller

parser = common.parser(__doc__, unit="inch")
parser.add_argument("--size", type=float, default=0.25, help="the element size in metres")
parser.add_argument("--across", type=int, default=3, help="elements over a web, so it can buckle")
parser.add_argument("--lift", type=float, default=50e3, help="of this wing at 1 g, in newtons")
parser.add_argument("--ribs", type=int, default=10, help="of the built wing")
parser.add_argument("--tolerance", type=float, default=1e-3, help="of the optimizer")
parser.add_argument("--checkpoint", help="a killed run goes on from this file, one for each round")
args = parser.parse_args()
began = time.perf_counter()

built = gf.wing_box(12, 3, airfoil="NACA 2415", taper=0.4, ribs=args.ribs)
wing = gf.read_cad(args.cad, args.unit) if args.cad else built
DEFLECTION = wing.bounds[1, 1] / 20
tip = max((patch(u, v) for patch in wing for u in (0, 1) for v in (0, 1)), key=lambda p: p[1])
cases = {
    name: [gf.AreaLoad((0, 0, g * args.lift / wing.area)), gf.Gravity((0, 0, -9.81 * g))]
    for name, g in {"2.5 g": 2.5, "-1 g": -1.0}.items()
}
shell = gf.Shell(
    wing.refine(size=args.size, min_elements=args.across),
    material=gf.Isotropic(E=70e9, nu=0.33, density=2780),
    thickness=8e-3,
    supports=[gf.Clamp(gf.at(y=0))],
    loads=cases,
    engine=args.engine,
)
limits = [gf.Displacement(tip, "z", case="2.5 g") <= DEFLECTION]
for case in cases:
    limits += [gf.MaxStress(case) <= STRESS, gf.BucklingFactor(case) >= BUCKLING]

for attempt in range(1, ROUNDS + 1):
    suffix = "" if attempt == 1 else f".{attempt}"
    checkpoint = args.checkpoint and args.checkpoint + suffix
    problem = gf.Problem(shell, [gf.PatchThickness((2e-3, 0.05))], gf.Mass(), limits)
    result = problem.optimize(tolerance=args.tolerance, checkpoint=checkpoint)
    print(f"Round {attempt}, after {time.perf_counter() - began:.0f} s. {result}")
    check = result.check()
    print(check, end="\n\n")
    if check.holds:
        break
    parts = FINER**attempt
    mesh = wing.refine(size=args.size / parts, min_elements=round(args.across * parts))
    shell = result.shell.replace(geometry=mesh)
else:
    sys.exit("The design does not hold on the finer mesh. Give a smaller --size.")

result.save("wing_sizing.npz")
print(f"The design of {result.objective:.1f} kg holds on the finer mesh to {check.tolerance:.0%}.")
print(f"{time.perf_counter() - began:.0f} s in all")
