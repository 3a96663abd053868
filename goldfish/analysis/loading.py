"""Puts the user's loads on a model, and checks that they have a meaning there."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from goldfish.analysis.holding import support_motion
from goldfish.analysis.load_cases import AppliedLoad, LoadCase
from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.fields import DISPLACEMENT, POSITION, TEMPERATURE, TEST, THICKNESS, Fields
from goldfish.mechanics.forms import Form
from goldfish.mechanics.loads import Load, UnsavedLoad
from goldfish.mechanics.loads.imposed import EnforcedDisplacement, Temperature

if TYPE_CHECKING:
    from goldfish.analysis.model import Model


def heated_patches(geometry: Geometry, cases: Iterable[Sequence[Load]]) -> list[int]:
    """Those that have a temperature in some load case."""
    temperatures = [load for loads in cases for load in loads if isinstance(load, Temperature)]
    return sorted({index for load in temperatures for index in geometry.indices(load.patches)})


def load_case(model: Model, loads: Sequence[Load]) -> LoadCase:
    """The forms of some loads."""
    applied: list[AppliedLoad] = []
    potential_energies = []
    unsaved = []
    enforced = []
    for load in loads:
        if isinstance(load, UnsavedLoad):
            unsaved.append(load)
        elif isinstance(load, EnforcedDisplacement):
            enforced.append(load)
        elif load.is_potential:
            potential_energies += [own.work.scaled(-1) for own in _applied(model, load)]
        else:
            applied += _applied(model, load)
    motion = support_motion(model.geometry, model.restraints, enforced)
    ground_work = [[model.adopt(form) for form in forms] for forms in motion.ground_work]
    inertia_forces = []
    if model.relief is not None:
        _require_free(applied, potential_energies)
        forces = [own.work for own in applied if own.load.is_force]
        inertia_forces.append(model.relief.inertia_forces(forces))
    return LoadCase(
        loads=applied,
        potential_energies=potential_energies,
        unsaved=unsaved,
        support_motion=motion._replace(ground_work=ground_work),
        inertia_forces=inertia_forces,
        fields=_temperature(model, loads),
    )


def _applied(model: Model, load: Load) -> list[AppliedLoad]:
    """The load on the shell, and then on each added mass if it acts on those."""
    name = type(load).__name__
    work = model.adopt(load.work(model.geometry, model.nonlinear), name)
    reads = model.engine.reads(work)
    needed = DISPLACEMENT if load.is_potential else TEST
    if needed not in reads:
        raise ModelError(
            f"This {name} exerts no force, as it does not depend on the {needed.name}."
        )
    follows = DISPLACEMENT in reads
    if follows and not model.nonlinear:
        work = work.linearized()
    stiffness = load.load_stiffness(model.geometry)
    if stiffness is not None:
        stiffness = model.adopt(stiffness)
    may_be_foundation = follows and stiffness is None and load.is_force and not load.is_potential
    is_foundation = may_be_foundation and _vanishes_at_rest(model, work)
    applied = [AppliedLoad(load, work, follows, is_foundation, stiffness)]
    for mass in model.masses if load.acts_on_mass else ():
        own_stiffness = None if stiffness is None else mass.under(stiffness)
        applied.append(AppliedLoad(load, mass.under(work), follows, is_foundation, own_stiffness))
    return applied


def _vanishes_at_rest(model: Model, work: Form) -> bool:
    points = model.geometry.atlas.points
    any_thickness = np.full((len(points), 1), model.geometry.size / 1000)
    fields = {POSITION: points, THICKNESS: any_thickness, **model.sections.fields}
    return not model.forces([work], fields).any()


def _require_free(applied: Sequence[AppliedLoad], potential_energies: Sequence[Form]) -> None:
    names = [own.name for own in applied if own.follows] + ["Energy"] * len(potential_energies)
    if names:
        raise ModelError(
            f"InertiaRelief has no meaning with this {names[0]}, which depends on the displacement "
            "of a body that flies off. If that load holds the body, leave InertiaRelief out."
        )


def _temperature(model: Model, loads: Sequence[Load]) -> Fields:
    if not model.sections.law.feels_temperature:
        return {}
    geometry = model.geometry
    values = np.zeros((geometry.offsets[-1], 2))
    for load in loads:
        if isinstance(load, Temperature):
            values[geometry.nodes(geometry.indices(load.patches))] += (load.change, load.gradient)
    return {TEMPERATURE: values}
