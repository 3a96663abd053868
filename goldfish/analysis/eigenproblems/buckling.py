"""Linear buckling: ``K φ = -λ (K_σ - K_L) φ``, with the geometric and the load stiffness.

See Brush and Almroth, Buckling of Bars, Plates and Shells, 1975; and for the load stiffness of a
pressure, Schweizerhof and Ramm, Computers & Structures 18, 1984.
"""

from dataclasses import replace

import numpy as np

from goldfish.analysis.eigenproblems.pencil import Pencil, Spectrum, stiffness_forms
from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.sampling import lagrange_sites, off_poles, sample
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.errors import ModelError, warn
from goldfish.linalg.eigen import Pair
from goldfish.mechanics.energies import prestress_energy
from goldfish.mechanics.fields import PRESTRESS, Fields
from goldfish.mechanics.forms import Form
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value
from goldfish.runtime.threads import serial_blas
from goldfish.values import Floats

_NEVER = 1e4
"""A load does not buckle if that takes this many times what its reverse takes, and also a
strain of one: the reverse of a pull on a very thin sheet buckles it under next to nothing."""
_ESTIMATE_ERROR = 1e-2
"""The first estimate only places the shift, and needs no more digits."""
_FIRST_SHIFT = 0.9
"""Of that estimate: safely below the lowest factor, yet near enough to set it apart."""
_RAISE, _LOWER = 3.0, 0.7
"""The steps of the shift. Each costs a factorization, and Lanczos does well within such a ratio."""
_LEAST_SHIFT = 1e-6
"""Of the estimate. A matrix that is not definite even then is not so without any load."""
_NO_COMPRESSION = 1e-7
"""Of the largest stress. A smaller compression is the round-off of the displacement."""

_ADVICE = "Check the signs of the loads."


class NoBucklingError(ModelError):
    """The loads do not make the shell buckle, at any positive factor."""


@serial_blas()
def buckling_spectrum(statics: Statics, case: Case, displacement: Floats, count: int) -> Spectrum:
    """The lowest positive factors on a case's loads at which a linear shell buckles."""
    model = statics.model
    loads = model.cases[case]
    is_compressed, strain = _prestress(statics, case, displacement)
    if not strain or not (loads.load_stiffness or is_compressed):
        raise NoBucklingError(
            f"The loads cause no buckling: they compress no part of the shell. {_ADVICE}"
        )
    loads.require_all()
    pencil = Pencil(
        model,
        stiffness_forms(model, loads.follower_loads()),
        [form.scaled(-1) for form in prestress_forms(model, case)],
        prestress_fields(statics, case, displacement),
    )
    with statics.tangent(case).explained():
        unshifted = pencil.unshifted(statics.tangent(case).factors)
    inverses, _ = unshifted.dominant(1, by="magnitude", tolerance=_ESTIMATE_ERROR)
    if model.relief is None:
        return pencil.lowest(_shifted_near_lowest(pencil, 1 / inverses[0], strain), count)
    if inverses[0] < 0:
        _require_buckling(unshifted, 1 / inverses[0], strain)
    return pencil.lowest(unshifted, count)


def prestress_forms(model: Model, case: Case) -> list[Form]:
    """What a load case adds to the stiffness, by linear theory: ``K_σ - K_L``."""
    geometric_stiffness = model.adopt(Form(prestress_energy, model.surface)).variation()
    return [geometric_stiffness, *(form.scaled(-1) for form in model.cases[case].load_stiffness)]


def prestress_fields(statics: Statics, case: Case, displacement: Floats) -> Fields:
    """What those forms read."""
    return {**statics.design, **statics.model.cases[case].fields, PRESTRESS: displacement}


def _require_buckling(unshifted: Pair, reversed_factor: float, strain: float) -> None:
    """The test of `_shifted_near_lowest`, for a pencil that cannot be shifted."""
    limit = max(_NEVER * abs(reversed_factor), 1 / strain)
    # Raised by this, the inverses of all negative factors are positive, and none clusters at zero.
    lift = 1 / abs(reversed_factor)
    lifted = replace(unshifted, left=lambda x: unshifted.left(x) + lift * unshifted.right(x))
    values, _ = lifted.dominant(1, tolerance=1 / _NEVER)
    if values[0] - lift < 1 / limit:
        raise _no_buckling_up_to(limit, reversed_factor)


def _no_buckling_up_to(factor: float, reversed_factor: float) -> NoBucklingError:
    return NoBucklingError(
        f"The loads cause no buckling up to a factor of {factor:.3g}, though reversed they do at "
        f"{abs(reversed_factor):.3g}. {_ADVICE}"
    )


def _shifted_near_lowest(pencil: Pencil, estimate: float, strain: float) -> Pair:
    """Go up from the factor of least size, which may be the reversed load's, as far as is safe."""
    shift = _FIRST_SHIFT * abs(estimate)
    while estimate < 0 and pencil.shifted_below_all(_RAISE * shift):
        shift *= _RAISE
        if shift > max(_NEVER * abs(estimate), 1 / strain):
            raise _no_buckling_up_to(shift, estimate)
    while shift >= _LEAST_SHIFT * abs(estimate):
        pair = pencil.shifted_below_all(shift)
        if pair is not None:
            return pair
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
    return [*(membrane_forces / sheet.thickness), point.von_mises(0.5), sheet.plane_stress_modulus]


def warn_of_own_followers(model: Model, case: Case) -> None:
    """Warn of a load whose stiffness may be a foundation's, or may grow with the load."""
    names = model.cases[case].own_followers
    if names:
        warn(
            f"This {names[0]} both acts at rest and depends on the displacement. Buckling takes "
            "that dependence for a foundation's, which does not grow with the factor. For a "
            "follower pressure use Pressure, and give a foundation as a load of its own."
        )
