"""Free vibration: ``K φ = ω² M φ``, with the consistent mass matrix and without rotary inertia."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from goldfish.analysis.eigenproblems.buckling import prestress_fields, prestress_forms
from goldfish.analysis.eigenproblems.pencil import Pencil, stiffness_forms
from goldfish.analysis.eigenproblems.search import Demand, lowest_modes
from goldfish.analysis.eigenproblems.spectrum import ModeStart, Spectrum
from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.sampling import off_poles, sample
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.analysis.statics.rigid import free_motions, not_held_by
from goldfish.analysis.statics.tangent import Tangent
from goldfish.errors import ConvergenceError, ModelError, warn
from goldfish.geometry.points.sites import Sites
from goldfish.mechanics.energies import kinetic_energy
from goldfish.mechanics.fields import POSITION, Design
from goldfish.mechanics.forms import Form
from goldfish.runtime.threads import serial_blas
from goldfish.values import Floats

_SAME_LOAD = 1e-9
"""Two loads are one if their forces differ by less than this share, which is round-off."""


class BuckledError(ModelError, ConvergenceError):
    """The prestress exceeds a buckling load. An optimizer steps back from such a design."""


def mass_matrix(model: Model, what: str) -> list[Form]:
    """The forms of M; `what` is named if a density is missing."""
    return [form.variation() for form in model.on_all_masses(kinetic_energy, what)]


@serial_blas()
def prestressed_spectrum(
    statics: Statics,
    case: Case,
    displacement: Floats,
    demand: Demand,
    start: ModeStart | None = None,
) -> Spectrum:
    """The lowest ω² about the equilibrium of a load case.

    A linear shell adds the geometric and the load stiffness. A nonlinear one has its own tangent.
    """
    model = statics.model
    loads = model.cases[case]
    if model.nonlinear:
        # Pressures and spin give their symmetric part, as in the linear theory.
        prestress = [own.in_residual(1.0) for own in loads.loads if own.load_stiffness is not None]
        others = replace(loads, loads=[own for own in loads.loads if own.load_stiffness is None])
        stiffness = model.internal + others.follower_loads()
        fields = statics.state(case, displacement)
    else:
        prestress = prestress_forms(model, case)
        stiffness = stiffness_forms(model, loads.follower_loads())
        fields = prestress_fields(statics, case, displacement)
    pencil = Pencil(model, stiffness, mass_matrix(model, "Vibration"), fields, prestress)
    unshifted = pencil.shifted_below_all(0.0)
    if unshifted is None:
        raise BuckledError(
            "The shell has no natural frequencies under these loads, as it buckles under them. "
            "Lower them below what shell.buckling() gives."
        )
    return lowest_modes(pencil, unshifted, demand, None if start is None else start.vectors)


@serial_blas()
def vibration_spectrum(
    model: Model,
    design: Design,
    foundations: Sequence[Form],
    demand: Demand,
    start: ModeStart | None = None,
) -> tuple[Spectrum, Floats]:
    """The lowest ω² of a linear shell, and its rigid motions ``(motions, nodes, 3)``."""
    mass = mass_matrix(model, "Vibration")
    pencil = Pencil(model, stiffness_forms(model, foundations), mass, design)
    motions = _rigid_motions(model, design, foundations)
    rigid = motions.reshape(len(motions), model.fixed.size)[:, model.free].T
    # A shift of about the lowest bending eigenvalue makes the matrix of a free shell definite.
    shifted = pencil.shifted(-_bending_eigenvalue(model, design))
    vectors = None if start is None else start.vectors
    return lowest_modes(pencil, shifted, demand, vectors, rigid), motions


def _rigid_motions(model: Model, design: Design, foundations: Sequence[Form]) -> Floats:
    motions = []
    for part, basis in free_motions(model, design):
        free = not_held_by(model, foundations, design, part, basis)
        displacements = part.displacements(model.geometry, design[POSITION]) @ free
        motions += list(np.moveaxis(displacements, 2, 0))
    return np.array(motions).reshape(-1, *model.fixed.shape)


def _bending_eigenvalue(model: Model, design: Design) -> float:
    """``E t² / ρ L⁴``, the order of the lowest ω² of a plate as large as the model."""
    count = len(model.geometry)
    middles = off_poles(
        model.geometry, Sites(np.arange(count)[:, None], np.full((count, 1, 2), 0.5))
    )
    modulus, thickness, mass = sample(
        model, design, middles, lambda p: [*p.equivalent_sheet, p.mass]
    )
    least_speed_squared = (modulus * thickness / mass).min()
    return float(least_speed_squared * thickness.mean() ** 2 / model.geometry.size**4)


def common_foundations(model: Model, design: Design) -> list[Form]:
    """The loads that add to the stiffness in every case, and so belong to the structure."""
    for loads in model.cases.values():
        loads.require_followers()
    first, *others = (loads.follower_loads() for loads in model.cases.values())
    if not others:
        return first
    # Two cases may have made the same load twice, so loads are compared by what they do.
    trial = np.random.default_rng(0).standard_normal((len(model.fixed), 3))

    def effect(form: Form) -> Floats:
        return Tangent(model, [form], design).product(trial, transposed=True)

    unmatched = [[effect(form) for form in followers] for followers in others]
    common = []
    for form in first:
        own = effect(form)
        round_off = _SAME_LOAD * abs(own).max()
        matches = [[abs(other - own).max() <= round_off for other in rest] for rest in unmatched]
        if all(map(any, matches)):
            common.append(form)
            for rest, flags in zip(unmatched, matches, strict=True):
                del rest[flags.index(True)]
    if len(common) < len(first) or any(unmatched):
        warn(
            "A load that depends on the displacement, as a foundation does, is in some load cases "
            "only, and is left out of the vibration. Put it into all of them; or for the modes of "
            "one case, give case=."
        )
    return common
