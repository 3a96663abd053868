"""A component of your own, coupled to the shell: strip aerodynamics on a flexible plate wing.

The lift twists the wing, which raises the lift. We find the lightest wing whose lift is at most
5% above that of a rigid one.
"""

from typing import Any

import common
import numpy as np
import openmdao.api as om

import goldfish as gf
from goldfish import openmdao as parts

args = common.parser(__doc__).parse_args()
built = gf.Geometry(gf.plate(0.3, 1.5)[0].split(v=[0.25, 0.5, 0.75])).refine(elements=3)
wing = common.from_cad(args) or built
(front, root, level), (back, tip, _) = wing.bounds
STRIPS, CHORD, INCIDENCE = 8, back - front, 0.02
LIFT_SLOPE = 2 * np.pi * 600 * CHORD * (tip - root) / STRIPS  # of one strip, at 600 Pa
stations = root + (tip - root) * (np.arange(STRIPS) + 0.5) / STRIPS
points = np.array([(front + CHORD * c, y, level) for c in (0.25, 0.75) for y in stations])


class StripLift(om.ExplicitComponent):
    """Lift at each strip's quarter chord, from its angle of attack."""

    def setup(self) -> None:
        self.add_input("point_displacements", shape=points.shape)
        self.add_output("point_forces", shape=points.shape)
        self.add_output("lift_ratio")
        self.declare_partials("*", "*", method="cs")

    def compute(self, inputs: Any, outputs: Any) -> None:
        ahead, behind = inputs["point_displacements"][:, 2].reshape(2, STRIPS)
        angle = INCIDENCE + (ahead - behind) / (CHORD / 2)
        outputs["point_forces"] = 0
        outputs["point_forces"][:STRIPS, 2] = LIFT_SLOPE * angle
        outputs["lift_ratio"] = angle.mean() / INCIDENCE


shell = gf.Shell(
    wing,
    material=gf.Isotropic(E=68e9, nu=0.35),
    thickness=0.01,
    supports=[gf.Clamp(gf.at(y=root))],
    engine=args.engine,
)
problem = gf.Problem(shell, [gf.PatchThickness((2e-3, 0.03))], gf.Volume())

loop = om.Group()
loop.add_subsystem("air", StripLift(), promotes=["*"])
loop.add_subsystem("inward", parts.forces_from_points(problem, points), promotes=["*"])
loop.add_subsystem("state", parts.displacement(problem, forces=True), promotes=["*"])
loop.add_subsystem("outward", parts.displacements_at_points(problem, points), promotes=["*"])
loop.nonlinear_solver = om.NonlinearBlockGS(maxiter=60, rtol=1e-11, use_aitken=True, iprint=-1)
loop.linear_solver = om.LinearBlockGS(maxiter=60, rtol=1e-9, use_aitken=True, iprint=-1)

model = om.Group()
parts.add_design_variable(model, problem)
model.add_subsystem("sheets", parts.patch_thickness(problem), promotes=["*"])
model.add_subsystem("loop", loop, promotes=["*"])
model.add_subsystem("size", parts.response(problem, gf.Volume(), "volume"), promotes=["*"])
model.add_objective("volume", ref=shell.volume)
model.add_constraint("lift_ratio", upper=1.05, ref0=1, ref=1.05)

study = om.Problem(model, om.ScipyOptimizeDriver(optimizer="SLSQP", tol=1e-7), reports=False)
study.setup(mode="rev")
study.run_driver()
print("thicknesses in mm, from the root:", np.round(1e3 * study["x"], 2))
common.compare("lift over rigid lift", study["lift_ratio"][0], 1.05, "limit")
