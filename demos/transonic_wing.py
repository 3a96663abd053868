"""The lightest composite, blade-stiffened box of the Simple Transonic Wing, at 2.5 g and -1 g.

Each of its 111 panels has a skin thickness, a blade height and a blade thickness. The loads are
fixed. With --cad, the file is the benchmark's own STEP file.
"""

import common
import transonic_box

import goldfish as gf

PLY = gf.Ply(117.9e9, 9.7e9, 4.8e9, 0.35, 1550, strength=(1648e6, 1034e6, 64e6, 228e6, 71e6))
SKINS, WEBS = (0.4441, 0.222, 0.222, 0.1119), (0.1, 0.35, 0.35, 0.2)  # at 0°, -45°, 45° and 90°
SIDES = {"upper skin": (0, 0, -1), "lower skin": (0, 0, 1), "spars": (-1, 0, 0), "ribs": (0, -1, 0)}
REAR_SPAR = (0.34968, 0.93687, 0)


def baseline(mesh: gf.Geometry, formulas: str = "tacs", engine: str = "native") -> gf.Shell:
    """The box with the same sizes on all panels."""
    parts = transonic_box.parts(mesh)
    panels = {}
    for part, faces in parts.items():
        for face in faces:
            along_span = REAR_SPAR if transonic_box.is_outboard(mesh, face) else (0, 1, 0)
            fractions, along = (SKINS, along_span) if "skin" in part else (WEBS, (0, 0, 1))
            skin = gf.Laminate(PLY, [0, -45, 45, 90], fractions, along, smeared=True)
            panels[face] = gf.Stiffened(skin, 0.15, 0.05, 6e-3, side=SIDES[part], formulas=formulas)
    cases = {
        f"{g:g} g": [gf.Pressure(-12e3 * g, parts["lower skin"]), gf.Gravity((0, 0, -9.81 * g))]
        for g in (2.5, -1)
    }
    supports = [gf.Symmetry(gf.at(y=0.001), "y"), gf.Pin(gf.at(y=1.5), "xz")]
    return gf.Shell(mesh, panels, 6.5e-3, supports, cases, engine=engine)


def sizing(shell: gf.Shell, average: float | None = None) -> gf.Problem:
    """Least mass, with the benchmark's rules for the blades and for neighbouring panels."""
    variables, limits = [], []
    for faces in transonic_box.parts(shell.geometry).values():
        t = gf.PatchThickness((0.6e-3, 0.1), faces, max_step=2.5e-3)
        height = gf.PatchProperty("height", (0.025, 0.15), faces, max_step=10e-3)
        web = gf.PatchProperty("web", (0.6e-3, 0.1), faces, max_step=2.5e-3)
        variables += [t, height, web]
        limits += [web <= 15 * t, height >= 5 * web, height <= 30 * web]
    limits += [gf.MaxFailure(c, safety=1.5, each=True, average=average) <= 1 for c in shell.cases]
    return gf.Problem(shell, variables, gf.Mass(), limits)


if __name__ == "__main__":
    parser = common.parser(__doc__, unit="m")
    parser.add_argument("--size", type=float, default=0.2, help="of the finer mesh, in metres")
    parser.add_argument("--formulas", default="tacs", choices=["tacs", "textbook"])
    args = parser.parse_args()
    box = transonic_box.from_file(args.cad, args.unit) if args.cad else transonic_box.built()
    shell = baseline(box.refine(size=3, refit=True), args.formulas, args.engine)
    coarse = sizing(shell).optimize(tolerance=1e-3)
    common.compare("mass with one element a panel", coarse.objective, 773.32, "TACS, coarsest")
    worst = max(1.5 * coarse.shell.solve(case).max_failure for case in shell.cases)
    print(f"Its largest failure value at any point is {worst:.4f}.")

    # The stress is singular at the supported rib. Its mean over one pitch converges.
    finer = coarse.shell.replace(geometry=box.refine(size=args.size))
    result = sizing(finer, average=0.15).optimize(tolerance=1e-3)
    check = result.check()
    print(result, check, sep="\n")
    common.compare("mass with averages", result.objective, 809.5, "TACS, finest")
    result.report("transonic_wing.html", title="Simple Transonic Wing", check=check)
    result.shell.solve("2.5 g").plot("transonic_wing.png", field="mode")
    result.save("transonic_wing.npz")
