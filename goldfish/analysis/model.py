"""The equations of a shell: all that stays the same while its design changes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from goldfish.analysis.backends import Backend
from goldfish.analysis.holding import fixed_by, unheld_motions
from goldfish.analysis.load_cases import PLAIN_LIST, Case
from goldfish.analysis.loading import heated_patches, load_case
from goldfish.analysis.relief import Relief
from goldfish.engines.balancing import BalancingEngine
from goldfish.engines.native.engine import NativeEngine
from goldfish.engines.native.sliding import SlidingEngine
from goldfish.errors import ModelError
from goldfish.geometry.junctions.junction import Junction
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Means, Sites
from goldfish.geometry.sliding.junctions import SlidingJunctions
from goldfish.geometry.sliding.means import SlidingMeans
from goldfish.linalg.solver import ChangingPatterns
from goldfish.mechanics import energies
from goldfish.mechanics.fields import DISPLACEMENT, TEST, Design, Fields
from goldfish.mechanics.forms import Form, Surface
from goldfish.mechanics.loads import Load
from goldfish.mechanics.masses import AddedMass
from goldfish.mechanics.penalties import junction_energy, sliding_energy
from goldfish.mechanics.point import Kinematics, Point
from goldfish.mechanics.quadrature import resolved, warn_if_unresolved
from goldfish.mechanics.scalar import Value
from goldfish.mechanics.section_table import SectionTable
from goldfish.mechanics.sections import Section
from goldfish.mechanics.supports import Antisymmetry, InertiaRelief, Support, Symmetry
from goldfish.runtime.ranks import ranks_of
from goldfish.values import Floats, Memo, listing

_SEAM = 10.0
"""Seams get this many times the penalty. Their meshes match, so they cannot lock; and a web that
stands a hair to one side of a seam then acts as one that stands on it."""


class Model:
    """The forms, the unknowns, the engine and the solver of a shell. It never changes.

    Attributes:
        geometry: The baseline. A design gives its own control points as the field `POSITION`.
        sliding: Its junctions that slide, if any do. A design gives their places as `JUNCTIONS`.
        junctions: Those that do not.
        sections: That of each patch.
        data: The constants that all forms may read.
        energy: The strain energy of the shells, without penalties.
        volume: The volume of the material.
        internal: The virtual work of the shells and of all penalties.
        restraints: What each support comes to.
        support_penalties: For each support, its part of `internal`.
        masses: Those that are added to the structure's.
        relief: The inertia relief, if there is one.
        cases: The loads.
        parallel: Whether each call of the engine or the solver must be made by all ranks.
        held: Which displacement coefficients ``(nodes, 3)`` the supports fix.
        fixed: Those, and the anchors of `relief`.
        free: The flat indices of the others.
        derived: What other modules work out from the model once, by a name of theirs.
    """

    def __init__(
        self,
        geometry: Geometry,
        sections: Sequence[Section],
        supports: Sequence[Support],
        loads: Mapping[Case, Sequence[Load]],
        masses: Sequence[AddedMass],
        *,
        nonlinear: bool,
        penalty: float,
        backend: Backend,
        sliding: SlidingJunctions | None = None,
    ) -> None:
        if nonlinear and any(isinstance(support, Antisymmetry) for support in supports):
            raise ModelError(
                "Antisymmetry has no meaning in a nonlinear analysis, as a large displacement "
                "does not reverse with its load. Model both halves, or give nonlinear=False."
            )
        self.geometry = geometry
        self.sliding = sliding
        self.junctions = geometry.junctions if sliding is None else sliding.fixed
        self.nonlinear = nonlinear
        self.kinematics: Kinematics = "nonlinear" if nonlinear else "linear"
        self.sections = SectionTable(sections, geometry, heated_patches(geometry, loads.values()))
        self.data: dict[str, float | Floats] = {**self.sections.data, "penalty": penalty}
        self.surface = Surface(geometry.indices(None))
        self.energy = self.adopt(Form(energies.strain_energy, self.surface))
        self.volume = self.adopt(Form(energies.volume, self.surface))

        coupling = _coupling(self.junctions, geometry.seams, penalty)
        self.restraints = [support.restraint(geometry) for support in supports]
        self.support_penalties = [
            self._variations([*(hold.energy for hold in r.holds), *r.rotation_penalties])
            for r in self.restraints
        ]
        self.internal = self._variations([self.energy, *coupling])
        self.internal += [form for forms in self.support_penalties for form in forms]
        self.masses = [mass.placed(geometry) for mass in masses]

        domains = [self.surface, *(form.domain for form in coupling), *self._held_lines()]
        engine = backend.make_engine(geometry, domains)
        make_solver = backend.make_solver
        if sliding is not None:
            assert isinstance(engine, NativeEngine)
            means = SlidingMeans.of(sliding)
            self.internal += self._variations([Form(sliding_energy, means)])
            engine = SlidingEngine(engine, means)
            make_solver = partial(ChangingPatterns, make_solver)
        self.engine = BalancingEngine(engine)
        self.parallel = backend.parallel
        self._comm = backend.comm
        self.held = np.zeros((geometry.offsets[-1], 3), bool)
        for restraint in self.restraints:
            self.held |= fixed_by(restraint, geometry)
        self.relief = self._relief(supports)
        self.fixed = self.held.copy()
        if self.relief is not None:
            self.fixed.flat[self.relief.anchors] = True
        self.free = np.flatnonzero(~self.fixed)
        self.solver = make_solver(self.free)
        self.derived: Memo[str, Any] = Memo()
        self.cases = {case: load_case(self, group) for case, group in loads.items()}

    @property
    def ranks(self) -> Any:
        """The communicator of a `parallel` one."""
        return ranks_of(self._comm)

    def _held_lines(self) -> list[Means]:
        """A mean reaches over several elements, and so couples more control points than those."""
        domains = (form.domain for forms in self.support_penalties for form in forms)
        return [domain for domain in domains if isinstance(domain, Means)]

    def _relief(self, supports: Sequence[Support]) -> Relief | None:
        """That of the largest free part. Any other is refused later: it may be loose by error."""
        if not any(isinstance(support, InertiaRelief) for support in supports):
            return None
        if self.nonlinear:
            raise ModelError(
                "InertiaRelief is of the linear theory, in which the body keeps its place and its "
                "loads their arms. Give nonlinear=False, or hold the body by supports."
            )
        geometry = self.geometry
        free = list(unheld_motions(geometry, self.restraints, self.held, geometry.atlas.points))
        if not free:
            raise ModelError(
                "InertiaRelief needs a body that is free to move, but the other supports hold this "
                "one. Leave them out, or leave InertiaRelief out."
            )
        return Relief(
            self.engine,
            geometry,
            max(free, key=lambda pair: pair[0].size),
            self.held,
            self.on_all_masses(energies.momentum_work, "InertiaRelief"),
            hold_for_any_shape=all(
                isinstance(support, InertiaRelief | Symmetry | Antisymmetry) for support in supports
            ),
        )

    def adopt(self, form: Form, what: str | None = None) -> Form:
        """The form with this shell's sections and kinematics; `what` names a user's form."""
        data = {**self.data, **form.data}
        form = replace(form, data=data, kinematics=self.kinematics, law=self.sections.law)
        if what is None:
            return form
        self.sections.require(self.engine.reads(form), form.patches, what)
        return resolved(form, self.geometry, what)

    def _variations(self, energies: Sequence[Form]) -> list[Form]:
        """A temperature enters as a load, so the internal forces do not read it."""
        elastic = (replace(self.adopt(form), law=self.sections.elastic_law) for form in energies)
        return [form.variation() for form in elastic]

    def on_all_masses(self, formula: Callable[[Point], Value], what: str) -> list[Form]:
        """A formula that reads `Point.mass`: on the structure, and then on each added mass."""
        own = self.adopt(Form(formula, self.surface), what)
        return [own, *(mass.under(own) for mass in self.masses)]

    def state(self, design: Design, case: Case, displacement: Floats) -> Fields:
        """All that formulas read of a design under a load case."""
        return {**design, **self.cases[case].fields, DISPLACEMENT: displacement}

    def case(self, name: Case) -> Case:
        """The load case that is meant; `None` means the only one."""
        if name is None and len(self.cases) == 1:
            return next(iter(self.cases))
        if None in self.cases and name == PLAIN_LIST:
            return None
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
        """Coefficients ``(nodes, 3)`` from the free unknowns; or from columns, a stack of such."""
        full = np.zeros((self.fixed.size, *values.shape[1:]))
        full[self.free] = values
        return full.reshape(*self.fixed.shape, *values.shape[1:])

    def audit_loads(self, case: Case, geometry: Geometry) -> None:
        """Warn if a changed shape has left the quadrature of a case's loads behind."""
        if geometry is not self.geometry:
            for load in self.cases[case].loads:
                warn_if_unresolved(load.work, geometry, load.name)

    def concentrated(self, cases: Iterable[Case]) -> list[tuple[str, Sites]]:
        """The point loads of some cases and the point supports, each with what it is."""
        found = [("a point support", point) for r in self.restraints for point in r.selected.points]
        for case in (case for case in cases if case in self.cases):
            for form in self.cases[case].external_work:
                if form.kind == "point" and isinstance(form.domain, Sites):
                    found.append(("a point load", form.domain))
        if self.relief is not None:
            on_points = (mass.domain for mass in self.masses if isinstance(mass.domain, Sites))
            found += [("a point mass", sites) for sites in on_points if sites.area is None]
        return found

    def inner_curves(self) -> dict[int, list[Floats]]:
        """By patch: the lines ``(n, 2)`` inside it on which a support or a load acts."""
        geometry = self.geometry
        lines = [r.selected for r in self.restraints if r.selected.dimension == 1]
        parts = [selected.inner_curves(geometry) for selected in lines]
        parts += [own.load.inner_curves(geometry) for c in self.cases.values() for own in c.loads]
        curves: dict[int, list[Floats]] = {}
        for part in parts:
            for index, polylines in part.items():
                curves.setdefault(index, []).extend(polylines)
        return curves


def _coupling(
    junctions: Sequence[Junction], seams: Sequence[Junction], penalty: float
) -> list[Form]:
    """The penalty energies of some junctions, and of some seams."""
    forms = []
    for joints, factor in ((junctions, 1.0), (seams, _SEAM)):
        if joints:
            nodes = Means.join([joint.nodes for joint in joints])
            forms.append(Form(junction_energy, nodes, {"penalty": factor * penalty}))
    return forms
