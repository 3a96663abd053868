"""Linear buckling: ``K φ = -λ (K_σ - K_L) φ``, with the geometric and the load stiffness.

See Brush and Almroth, Buckling of Bars, Plates and Shells, 1975; and for the load stiffness of a
pressure, Schweizerhof and Ramm, Computers & Structures 18, 1984.
"""

import numpy as np

from goldfish.analysis.eigenproblems.pencil import Pencil, Shifted, stiffness_forms
from goldfish.analysis.eigenproblems.search import NEAR_SHIFT, Demand, estimate, lowest_modes
from goldfish.analysis.eigenproblems.spectrum import ModeStart, Spectrum
from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.sampling import lagrange_sites, off_poles, sample
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.errors import ModelError, warn
from goldfish.mechanics.energies import prestress_energy
from goldfish.mechanics.fields import PRESTRESS, Fields
from goldfish.mechanics.forms import Form
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, as_vector
from goldfish.mechanics.sections import von_mises
from goldfish.runtime.threads import serial_blas
from goldfish.values import Floats

_NEVER = 1e4
"""A load does not buckle if that takes this many times what its reverse takes, and also a
strain of one: the reverse of a pull on a very thin sheet buckles it under next to nothing."""
_RAISE, _LOWER = 3.0, 0.7
"""The steps of the shift. Each costs a factorization, and the search copes with such a ratio."""
_LEAST_SHIFT = 1e-6
"""Of the estimate. A matrix that is not definite even then is not so without any load."""
_NO_COMPRESSION = 1e-7
"""Of the largest stress. A smaller compression is the round-off of the displacement."""

_ADVICE = "Check the signs of the loads."


class NoBucklingError(ModelError):
    """The loads do not make the shell buckle, at any positive factor."""


@serial_blas()
def buckling_spectrum(
    statics: Statics,
    case: Case,
    displacement: Floats,
    demand: Demand,
    start: ModeStart | None = None,
) -> Spectrum:
    """The lowest positive factors on a case's loads at which a linear shell buckles.

    The `start` of a like design is of no use if the factor has risen far, or there is none now.
    """
    model = statics.model
    loads = model.cases[case]
    loads.require_all()
    tangent = statics.tangent(case)
    with tangent.explained():
        unshifted = Shifted(0.0, tangent.factors)
    pencil = Pencil(
        model,
        stiffness_forms(model, loads.follower_loads()),
        [form.scaled(-1) for form in prestress_forms(model, case)],
        prestress_fields(statics, case, displacement),
        assembled=tangent.matrix,
    )
    if start is not None:
        lowest, _ = estimate(pencil, unshifted, start.vectors)
        if lowest < _RAISE * start.lowest:
            return lowest_modes(pencil, _shifted_below(pencil, lowest), demand, start.vectors)
    is_compressed, strain = _prestress(statics, case, displacement)
    if not strain or not (loads.load_stiffness or is_compressed):
        raise NoBucklingError(
            f"The loads cause no buckling: they compress no part of the shell. {_ADVICE}"
        )
    return lowest_modes(pencil, _shifted_from_cold(pencil, unshifted, strain), demand)


def prestress_forms(model: Model, case: Case) -> list[Form]:
    """What a load case adds to the stiffness, by linear theory: ``K_σ - K_L``."""
    geometric_stiffness = model.adopt(Form(prestress_energy, model.surface)).variation()
    return [geometric_stiffness, *(form.scaled(-1) for form in model.cases[case].load_stiffness)]


def prestress_fields(statics: Statics, case: Case, displacement: Floats) -> Fields:
    """What those forms read."""
    return {**statics.design, **statics.model.cases[case].fields, PRESTRESS: displacement}


def _shifted_from_cold(pencil: Pencil, unshifted: Shifted, strain: float) -> Shifted:
    """Where the reversed load buckles first, go up from its factor as far as is safe."""
    lowest, reversed_factor = estimate(pencil, unshifted, None)
    if lowest <= _RAISE * reversed_factor and np.isfinite(lowest):
        return _shifted_below(pencil, lowest)
    never = max(_NEVER * reversed_factor, 1 / strain)
    shift = NEAR_SHIFT * reversed_factor
    while shift <= never < np.inf and pencil.shifted_below_all(_RAISE * shift):
        shift *= _RAISE
    if np.isinf(never):
        raise NoBucklingError(f"The loads cause no buckling: they soften no mode. {_ADVICE}")
    if shift > never:
        raise NoBucklingError(
            f"The loads cause no buckling up to a factor of {shift:.3g}, though reversed they do "
            f"at about {reversed_factor:.2g}. {_ADVICE}"
        )
    return _shifted_below(pencil, shift / NEAR_SHIFT)


def _shifted_below(pencil: Pencil, guess: float) -> Shifted:
    """Go down from a guess of the lowest factor until no factor lies below."""
    shift = NEAR_SHIFT * guess
    while shift >= _LEAST_SHIFT * guess:
        shifted = pencil.shifted_below_all(shift)
        if shifted is not None:
            return shifted
        shift *= _LOWER
    raise ModelError("The shell is unstable without any load. Check its own load functions.")


def _prestress(statics: Statics, case: Case, displacement: Floats) -> tuple[bool, float]:
    """Whether any membrane force is compressive, and about the largest strain."""
    model = statics.model
    is_heated = model.cases[case].is_heated
    if not (displacement.any() or is_heated):
        return False, 0.0
    sites = off_poles(model.geometry, lagrange_sites(model.geometry))
    state = statics.state(case, displacement)
    s11, s12, s22, on_top, modulus = sample(model, state, sites, _stresses)
    if is_heated:  # a free expansion leaves only round-off, of the stress that it has relieved
        restrained = sample(model, statics.state(case, 0 * displacement), sites, _stresses)[3]
        on_top = np.maximum(on_top, restrained)
    least_principal = (s11 + s22) / 2 - np.hypot((s11 - s22) / 2, s12)
    is_compressed = least_principal.min() < -_NO_COMPRESSION * on_top.max()
    return bool(is_compressed), float((on_top / modulus).max())


def _stresses(point: Point) -> list[Value]:
    sheet = point.equivalent_sheet
    membrane_forces, _ = point.resultants
    s11, s12, s22 = point.stress(0.5)
    on_top = von_mises(as_vector(s11, s22, s12))  # only a scale, which suits a laminate too
    return [*(membrane_forces / sheet.thickness), on_top, sheet.plane_stress_modulus]


def warn_of_own_followers(model: Model, case: Case) -> None:
    """Warn of a load whose stiffness may be a foundation's, or may grow with the load."""
    names = model.cases[case].own_followers
    if names:
        warn(
            f"This {names[0]} both acts at rest and depends on the displacement. Buckling takes "
            "that dependence for a foundation's, which does not grow with the factor. For a "
            "follower pressure use Pressure, and give a foundation as a load of its own."
        )
