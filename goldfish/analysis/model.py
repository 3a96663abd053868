"""The equations of a shell: all that stays the same while its shape and thickness change."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from goldfish.analysis.backends import Backend
from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Means, Sites
from goldfish.mechanics import energies
from goldfish.mechanics.forms import Form, Surface
from goldfish.mechanics.loads import Load, UnsavedLoad
from goldfish.mechanics.materials import Isotropic, material_data
from goldfish.mechanics.point import Kinematics
from goldfish.mechanics.quadrature import resolved, warn_if_unresolved
from goldfish.mechanics.supports import Antisymmetry, Support
from goldfish.values import Floats, listing

Case: TypeAlias = str | None
"""The name of a load case. A plain list of loads is the case `None`."""

_SEAM = 10.0
"""Seams get this many times the penalty. Their meshes match, so they cannot lock; and a web that
stands a hair to one side of a seam then acts as one that stands on it."""


class Model:
    """The forms, the unknowns, the engine and the solver of a shell.

    Attributes:
        geometry: The baseline. A design gives its own control points as the field ``X``.
        energy: The strain energy of the shells, without penalties.
        volume: The volume of the material.
        internal: The virtual work of the shells and of all penalties.
        springs: The part of `internal` that holds single points.
        work: The virtual work of the loads, for each case.
        stored: The variations of the user's own energies, for each case.
        turning: How the work of each case changes as its pressures follow the shell.
        shifted_solver: A second solver, for eigenproblems.
        parallel: Whether each call of the engine or the solver must be made by all ranks.
        fixed: Which displacement coefficients ``(nodes, 3)`` are zero.
        free: The flat indices of the others.
        factorized: Marks the tangent whose factors `solver` holds.
    """

    def __init__(
        self,
        geometry: Geometry,
        materials: Sequence[Isotropic],
        supports: Sequence[Support],
        loads: Mapping[Case, Sequence[Load]],
        nonlinear: bool,
        penalty: float,
        backend: Backend,
    ) -> None:
        if nonlinear and any(isinstance(support, Antisymmetry) for support in supports):
            raise ModelError(
                "Antisymmetry has no meaning in a nonlinear analysis, as a large displacement "
                "does not reverse with its load. Model both halves, or give nonlinear=False."
            )
        self.geometry, self.nonlinear = geometry, nonlinear
        self.kinematics: Kinematics = "nonlinear" if nonlinear else "linear"
        self.data: dict[str, float | Floats] = {**material_data(materials), "penalty": penalty}
        self.surface = Surface(geometry.indices(None))
        self.energy = self.adopt(Form(energies.strain_energy, self.surface))
        self.volume = self.adopt(Form(energies.volume, self.surface))

        coupling = [
            Form(
                energies.junction_energy, Means.join([j.nodes for j in joints]), {"penalty": alpha}
            )
            for joints, alpha in ((geometry.junctions, penalty), (geometry.seams, _SEAM * penalty))
            if joints
        ]
        self.restraints = [support.restraint(geometry) for support in supports]
        self.springs = self._variations([f for r in self.restraints for f in r.springs])
        hinges = [form for restraint in self.restraints for form in restraint.hinges]
        self.internal = self._variations([self.energy, *coupling, *hinges]) + self.springs

        self.fixed = np.zeros((geometry.offsets[-1], 3), bool)
        for restraint in self.restraints:
            self.fixed[restraint.nodes[:, None], restraint.components] = True
        self.free = np.flatnonzero(~self.fixed)

        self.engine = backend.make_engine(geometry, [self.surface, *(f.domain for f in coupling)])
        self.solver, self.parallel = backend.make_solver(self.free), backend.parallel
        self.shifted_solver = backend.make_solver(self.free)
        self.factorized: object = None

        self.work: dict[Case, list[Form]] = {case: [] for case in loads}
        self.stored: dict[Case, list[Form]] = {case: [] for case in loads}
        self.turning: dict[Case, list[Form]] = {case: [] for case in loads}
        self._live: dict[Case, list[Form]] = {case: [] for case in loads}
        self._names: dict[Case, list[str]] = {case: [] for case in loads}
        self._restoring: set[Form] = set()
        self._unsaved: dict[Case, list[UnsavedLoad]] = {case: [] for case in loads}
        for case, group in loads.items():
            for load in group:
                if isinstance(load, UnsavedLoad):
                    self._unsaved[case].append(load)
                else:
                    self._add_load(case, load)

    def adopt(self, form: Form, what: str | None = None) -> Form:
        """The form with this shell's materials and kinematics; `what` names a user's form."""
        form = replace(form, data={**self.data, **form.data}, kinematics=self.kinematics)
        if what is None:
            return form
        if "density" in self.engine.reads(form):
            self.require_density(form.patches, what)
        return resolved(form, self.geometry, what)

    def audit_loads(self, case: Case, geometry: Geometry) -> None:
        """Warn if a changed shape has left the quadrature of a case's loads behind."""
        if geometry is not self.geometry:
            for form, name in zip(self.work[case], self._names[case], strict=True):
                warn_if_unresolved(form, geometry, name)

    def concentrated(self, cases: Iterable[Case]) -> list[tuple[str, Sites]]:
        """The point loads of some cases and the point supports, each with what it is."""
        found = [("a point support", point) for r in self.restraints for point in r.points]
        for form in (form for case in cases for form in self.work.get(case, ())):
            if form.kind == "point" and isinstance(form.domain, Sites):
                found.append(("a point load", form.domain))
        return found

    def require_density(self, patches: Sequence[int], what: str) -> None:
        """Raise a `ModelError` unless the materials of these patches have a density."""
        if missing := [i for i in patches if np.isnan(np.asarray(self.data["density"])[i])]:
            raise ModelError(
                f"{what} needs a density, but the material of {self.geometry.label(*missing)} "
                "has none. Give Isotropic(E, nu, density=...)."
            )

    def spread(self, values: Floats) -> Floats:
        """Coefficients ``(nodes, 3)`` from the values of the free unknowns."""
        full = np.zeros(self.fixed.size)
        full[self.free] = values
        return full.reshape(-1, 3)

    def _variations(self, forms: Sequence[Form]) -> list[Form]:
        return [self.adopt(form).derivative("u", "v") for form in forms]

    def _add_load(self, case: Case, load: Load) -> None:
        name = type(load).__name__
        form = self.adopt(load.work(self.geometry, self.nonlinear), name)
        reads = self.engine.reads(form)
        if ("u" if load.stored else "v") not in reads:
            needed = "displacement" if load.stored else "test function"
            raise ModelError(f"This {name} exerts no force, as it does not depend on the {needed}.")
        if "u" in reads and not self.nonlinear:
            form = form.linearized()
        if load.stored:
            self.stored[case].append(form.scaled(-1))
            return
        self.work[case].append(form)
        self._names[case].append(name)
        if turning := load.turning(self.geometry):
            self.turning[case].append(turning)
        if "u" in reads:
            self._live[case].append(form)
            if not turning and self._vanishes_at_rest(form):
                self._restoring.add(form)

    def _vanishes_at_rest(self, form: Form) -> bool:
        points = self.geometry.atlas.points
        any_thickness = np.full((len(points), 1), self.geometry.size / 1000)
        return not self.engine.gradient([form], {"X": points, "t": any_thickness}, ["v"])["v"].any()

    def _under(self, forms: Sequence[Form], fraction: float) -> list[Form]:
        """Less the work of some loads, at a fraction of them. A foundation is always whole."""
        return [form.scaled(-1 if form in self._restoring else -fraction) for form in forms]

    def own_followers(self, case: Case) -> list[str]:
        """The names of the user's loads that act at rest and also depend on the displacement."""
        pairs = zip(self.work[case], self._names[case], strict=True)
        return [n for form, n in pairs if form in self._live[case] and form not in self._restoring]

    def case(self, name: Case) -> Case:
        """The load case that is meant; `None` means the only one."""
        if name is None and len(self.work) == 1:
            return next(iter(self.work))
        if None in self.work:
            raise ModelError(
                f"There is no load case {name!r}: the loads are a plain list. Leave case out, or "
                "give the Shell a dict of named cases."
            )
        if name not in self.work:
            cause = (
                "There are several load cases"
                if name is None
                else f"There is no load case {name!r}"
            )
            raise ModelError(f"{cause}. Give case= one of {listing(map(repr, self.work), 30)}.")
        return name

    def imposed(self, case: Case, fraction: float = 1.0) -> list[Form]:
        """What a case adds to `internal`, under a fraction of its loads."""
        self.require_loads(case)
        return self.stored[case] + self._under(self.work[case], fraction)

    def require_loads(self, case: Case, only_live: bool = False) -> None:
        """Raise a `ModelError` if a load was lost in saving: any, or one that may be `live`."""
        for load in self._unsaved[case]:
            if load.may_be_live or not only_live:
                load.work(self.geometry, self.nonlinear)

    def live(self, case: Case, fraction: float = 1.0) -> list[Form]:
        """The part of `imposed` that depends on the displacement."""
        return self.stored[case] + self._under(self._live[case], fraction)

    def residual(self, case: Case, fraction: float = 1.0) -> list[Form]:
        """Internal less external virtual work."""
        return self.internal + self.imposed(case, fraction)

    def stiffness(self, case: Case, fraction: float = 1.0) -> list[Form]:
        """The part of `residual` that depends on the displacement."""
        return self.internal + self.live(case, fraction)
