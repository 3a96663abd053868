"""The lightest wing box that neither yields, buckles nor bends too far at 2.5 g and at -1 g."""

import time

import common

import goldfish as gf

parser = common.parser(__doc__, unit="inch")
parser.add_argument("--size", type=float, default=0.25, help="the element size in metres")
parser.add_argument("--across", type=int, default=3, help="elements over a web, so it can buckle")
parser.add_argument("--lift", type=float, default=50e3, help="of this wing at 1 g, in newtons")
parser.add_argument("--ribs", type=int, default=10, help="of the built wing")
parser.add_argument("--tolerance", type=float, default=1e-3, help="of the optimizer")
parser.add_argument("--checkpoint", help="a file from which a killed run goes on")
args = parser.parse_args()
began = time.perf_counter()

built = gf.wing_box(12, 3, airfoil="NACA 2415", taper=0.4, ribs=args.ribs)
wing = gf.read_cad(args.cad, args.unit) if args.cad else built
span, STRESS, BUCKLING = wing.bounds[1, 1], 300e6, 1.5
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
limits = [gf.Displacement(tip, "z", case="2.5 g") <= span / 20]
limits += [gf.MaxStress(case) <= STRESS for case in cases]
limits += [gf.BucklingFactor(case) >= BUCKLING for case in cases]
problem = gf.Problem(shell, [gf.PatchThickness((2e-3, 0.05))], gf.Mass(), limits)
result = problem.optimize(tolerance=args.tolerance, checkpoint=args.checkpoint)
print(result)

print("\nThe same design with elements of half the size:")
finer = result.shell.replace(geometry=wing.refine(size=args.size / 2, min_elements=2 * args.across))
shares = {"tip deflection": finer.solve("2.5 g").displacement_at(tip)[2] / (span / 20)}
for case in cases:
    shares[f"stress at {case}"] = finer.solve(case).max_von_mises / STRESS
    shares[f"buckling at {case}"] = BUCKLING / finer.buckling(1, case).factors[0]
for name, share in shares.items():
    print(
        f"  {name}: {'holds, with' if share <= 1 else 'is over its limit by'} {abs(1 - share):.2%}"
    )
print(f"{time.perf_counter() - began:.0f} s in all")
