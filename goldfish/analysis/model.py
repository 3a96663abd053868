"""The equations of a shell: all that stays the same while its design changes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from goldfish.analysis.backends import Backend
from goldfish.analysis.load_cases import AppliedLoad, Case, LoadCase
from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Means, Sites
from goldfish.mechanics import energies
from goldfish.mechanics.fields import DISPLACEMENT, POSITION, TEST, THICKNESS, Fields
from goldfish.mechanics.forms import Form, Surface
from goldfish.mechanics.loads import Load, UnsavedLoad
from goldfish.mechanics.penalties import junction_energy
from goldfish.mechanics.point import Kinematics
from goldfish.mechanics.quadrature import resolved, warn_if_unresolved
from goldfish.mechanics.section_table import SectionTable
from goldfish.mechanics.sections import Section
from goldfish.mechanics.supports import Antisymmetry, Support
from goldfish.values import Floats, Memo, listing

_SEAM = 10.0
"""Seams get this many times the penalty. Their meshes match, so they cannot lock; and a web that
stands a hair to one side of a seam then acts as one that stands on it."""


class Model:
    """The forms, the unknowns, the engine and the solver of a shell. It never changes.

    Attributes:
        geometry: The baseline. A design gives its own control points as the field `POSITION`.
        sections: That of each patch.
        data: The constants that all forms may read.
        energy: The strain energy of the shells, without penalties.
        volume: The volume of the material.
        internal: The virtual work of the shells and of all penalties.
        point_penalties: The part of `internal` that holds single points.
        cases: The loads.
        parallel: Whether each call of the engine or the solver must be made by all ranks.
        fixed: Which displacement coefficients ``(nodes, 3)`` are zero.
        free: The flat indices of the others.
        derived: What other modules work out from the model once, by a name of theirs.
    """

    def __init__(
        self,
        geometry: Geometry,
        sections: Sequence[Section],
        supports: Sequence[Support],
        loads: Mapping[Case, Sequence[Load]],
        *,
        nonlinear: bool,
        penalty: float,
        backend: Backend,
    ) -> None:
        if nonlinear and any(isinstance(support, Antisymmetry) for support in supports):
            raise ModelError(
                "Antisymmetry has no meaning in a nonlinear analysis, as a large displacement "
                "does not reverse with its load. Model both halves, or give nonlinear=False."
            )
        self.geometry = geometry
        self.nonlinear = nonlinear
        self.kinematics: Kinematics = "nonlinear" if nonlinear else "linear"
        self.sections = SectionTable(sections, geometry, heated=())
        self.data: dict[str, float | Floats] = {**self.sections.data, "penalty": penalty}
        self.surface = Surface(geometry.indices(None))
        self.energy = self.adopt(Form(energies.strain_energy, self.surface))
        self.volume = self.adopt(Form(energies.volume, self.surface))

        coupling = _coupling(geometry, penalty)
        self.restraints = [support.restraint(geometry) for support in supports]
        at_points = [form for r in self.restraints for form in r.point_penalties]
        on_rotations = [form for r in self.restraints for form in r.rotation_penalties]
        self.point_penalties = self._variations(at_points)
        self.internal = self._variations([self.energy, *coupling, *on_rotations])
        self.internal += self.point_penalties

        self.fixed = np.zeros((geometry.offsets[-1], 3), bool)
        for restraint in self.restraints:
            self.fixed[restraint.nodes[:, None], restraint.components] = True
        self.free = np.flatnonzero(~self.fixed)

        self.engine = backend.make_engine(geometry, [self.surface, *(f.domain for f in coupling)])
        self.solver = backend.make_solver(self.free)
        self.parallel = backend.parallel
        self.derived: Memo[str, Any] = Memo()
        self.cases = {case: self._load_case(group) for case, group in loads.items()}

    def adopt(self, form: Form, what: str | None = None) -> Form:
        """The form with this shell's sections and kinematics; `what` names a user's form."""
        data = {**self.data, **form.data}
        form = replace(form, data=data, kinematics=self.kinematics, law=self.sections.law)
        if what is None:
            return form
        self.sections.require(self.engine.reads(form), form.patches, what)
        return resolved(form, self.geometry, what)

    def _variations(self, forms: Sequence[Form]) -> list[Form]:
        return [self.adopt(form).variation() for form in forms]

    def _load_case(self, loads: Sequence[Load]) -> LoadCase:
        applied = []
        potential_energies = []
        unsaved = []
        for load in loads:
            if isinstance(load, UnsavedLoad):
                unsaved.append(load)
            elif load.is_potential:
                potential_energies.append(self._applied(load).work.scaled(-1))
            else:
                applied.append(self._applied(load))
        return LoadCase(applied, potential_energies, unsaved)

    def _applied(self, load: Load) -> AppliedLoad:
        name = type(load).__name__
        work = self.adopt(load.work(self.geometry, self.nonlinear), name)
        reads = self.engine.reads(work)
        needed = DISPLACEMENT if load.is_potential else TEST
        if needed not in reads:
            raise ModelError(
                f"This {name} exerts no force, as it does not depend on the {needed.name}."
            )
        follows = DISPLACEMENT in reads
        if follows and not self.nonlinear:
            work = work.linearized()
        load_stiffness = load.load_stiffness(self.geometry)
        may_be_foundation = follows and load_stiffness is None and not load.is_potential
        is_foundation = may_be_foundation and self._vanishes_at_rest(work)
        return AppliedLoad(name, work, follows, is_foundation, load_stiffness)

    def _vanishes_at_rest(self, work: Form) -> bool:
        points = self.geometry.atlas.points
        any_thickness = np.full((len(points), 1), self.geometry.size / 1000)
        fields = {POSITION: points, THICKNESS: any_thickness, **self.sections.fields}
        return not self.forces([work], fields).any()

    def case(self, name: Case) -> Case:
        """The load case that is meant; `None` means the only one."""
        if name is None and len(self.cases) == 1:
            return next(iter(self.cases))
        if None in self.cases:
            raise ModelError(
                f"There is no load case {name!r}: the loads are a plain list. Leave case out, or "
                "give the Shell a dict of named cases."
            )
        if name in self.cases:
            return name
        cause = (
            "There are several load cases" if name is None else f"There is no load case {name!r}"
        )
        raise ModelError(f"{cause}. Give case= one of {listing(map(repr, self.cases), 30)}.")

    def residual(self, case: Case, load_factor: float = 1.0) -> list[Form]:
        """Internal less external virtual work."""
        return self.internal + self.cases[case].residual(load_factor)

    def stiffness(self, case: Case, load_factor: float = 1.0) -> list[Form]:
        """The part of `residual` that depends on the displacement."""
        return self.internal + self.cases[case].follower_loads(load_factor)

    def forces(self, virtual_work: Sequence[Form], fields: Fields) -> Floats:
        """The forces ``(nodes, 3)`` on the control points that do some virtual work."""
        return self.engine.gradient(virtual_work, fields, [TEST])[TEST]

    def spread(self, values: Floats) -> Floats:
        """Coefficients ``(nodes, 3)`` from the values of the free unknowns."""
        full = np.zeros(self.fixed.size)
        full[self.free] = values
        return full.reshape(-1, 3)

    def audit_loads(self, case: Case, geometry: Geometry) -> None:
        """Warn if a changed shape has left the quadrature of a case's loads behind."""
        if geometry is not self.geometry:
            for load in self.cases[case].loads:
                warn_if_unresolved(load.work, geometry, load.name)

    def concentrated(self, cases: Iterable[Case]) -> list[tuple[str, Sites]]:
        """The point loads of some cases and the point supports, each with what it is."""
        found = [("a point support", point) for r in self.restraints for point in r.points]
        for case in (case for case in cases if case in self.cases):
            for form in self.cases[case].external_work:
                if form.kind == "point" and isinstance(form.domain, Sites):
                    found.append(("a point load", form.domain))
        return found


def _coupling(geometry: Geometry, penalty: float) -> list[Form]:
    """The penalty energies of all junctions, and of all seams."""
    forms = []
    for joints, factor in ((geometry.junctions, 1.0), (geometry.seams, _SEAM)):
        if joints:
            nodes = Means.join([joint.nodes for joint in joints])
            forms.append(Form(junction_energy, nodes, {"penalty": factor * penalty}))
    return forms
