"""The lightest wing box that neither yields, buckles nor bends too far at 2.5 g and at -1 g.

A mesh that is cheap enough to optimize on is too stiff for short buckles, and the optimizer makes
use of that. So each design is checked on a finer mesh. If it fails there, each limit is tightened
by the ratio of the two meshes' results, and the wing is sized again. That errs on the heavy side,
as one panel's error tightens the limit for all: a smaller --size gives a lighter wing.
"""

import sys
import time

import common

import goldfish as gf

STRESS, BUCKLING = 300e6, 1.5
ROUNDS = 4  # each costs a whole optimization, so beyond this a smaller --size is cheaper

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


def usage(limit: gf.Constraint, value: float) -> float:
    """The share of a limit that a value of its response uses."""
    return value / limit.limit if limit.relation == "<=" else limit.limit / value


def tightened(limit: gf.Constraint, coarse: float, fine: float) -> gf.Constraint:
    """The limit on the coarse mesh at which the finer one just meets the real limit."""
    if limit.relation == "<=":
        return limit.response <= limit.limit * min(coarse / fine, 1)
    return limit.response >= limit.limit * max(coarse / fine, 1)


aims = limits
for attempt in range(1, ROUNDS + 1):
    suffix = "" if attempt == 1 else f".{attempt}"
    checkpoint = args.checkpoint and args.checkpoint + suffix
    problem = gf.Problem(shell, [gf.PatchThickness((2e-3, 0.05))], gf.Mass(), aims)
    result = problem.optimize(tolerance=args.tolerance, checkpoint=checkpoint)
    check = result.check()
    # After the first round, check.holds is about the tightened limits, and not the real ones.
    pairs = list(zip(limits, check.rows[1:], strict=True))
    worst = max(usage(limit, row.fine) for limit, row in pairs)
    print(f"Round {attempt}. {result}", *check.lines, sep="\n")
    print(f"The finer mesh uses up to {worst:.2%} of the real limits.")
    print(f"{time.perf_counter() - began:.0f} s so far\n")
    if worst <= 1 + check.tolerance:
        break
    shell = result.shell
    aims = [tightened(limit, row.coarse, row.fine) for limit, row in pairs]
else:
    sys.exit("The design does not hold on the finer mesh. Give a smaller --size.")

result.save("wing_sizing.npz")
print(f"The design of {result.objective:.1f} kg holds on the finer mesh to {check.tolerance:.0%}.")
