"""Linear buckling: ``K φ = -λ (K_σ - K_L) φ``, with the geometric and the load stiffness.

See Brush and Almroth, Buckling of Bars, Plates and Shells, 1975; and for the load stiffness of a
pressure, Schweizerhof and Ramm, Computers & Structures 18, 1984.
"""

import numpy as np

from goldfish.analysis.eigenproblems.pencil import Pencil, Spectrum, stiffness_forms
from goldfish.analysis.load_cases import Case
from goldfish.analysis.model import Model
from goldfish.analysis.sampling import lagrange_sites, off_poles, sample
from goldfish.analysis.statics.equilibrium import Statics
from goldfish.errors import ModelError, warn
from goldfish.linalg.eigen import Pair
from goldfish.mechanics.energies import prestress_energy
from goldfish.mechanics.fields import DISPLACEMENT, PRESTRESS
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
    is_compressed, strain = _prestress(statics, displacement)
    if not strain or not (loads.load_stiffness or is_compressed):
        raise NoBucklingError(
            f"The loads cause no buckling: they compress no part of the shell. {_ADVICE}"
        )
    loads.require_all()
    geometric_stiffness = model.adopt(Form(prestress_energy, model.surface)).variation()
    pencil = Pencil(
        model,
        stiffness_forms(model, loads.follower_loads()),
        [geometric_stiffness.scaled(-1), *loads.load_stiffness],
        {**statics.design, PRESTRESS: displacement},
    )
    with statics.tangent(case).explained():
        unshifted = pencil.unshifted(statics.tangent(case).factors)
    inverses, _ = unshifted.dominant(1, by="magnitude", tolerance=_ESTIMATE_ERROR)
    return pencil.lowest(_shifted_near_lowest(pencil, 1 / inverses[0], strain), count)


def _shifted_near_lowest(pencil: Pencil, estimate: float, strain: float) -> Pair:
    """Go up from the factor of least size, which may be the reversed load's, as far as is safe."""
    shift = _FIRST_SHIFT * abs(estimate)
    while estimate < 0 and pencil.shifted_below_all(_RAISE * shift):
        shift *= _RAISE
        if shift > max(_NEVER * abs(estimate), 1 / strain):
            raise NoBucklingError(
                f"The loads cause no buckling up to a factor of {shift:.3g}, though reversed they "
                f"do at {abs(estimate):.3g}. {_ADVICE}"
            )
    while shift >= _LEAST_SHIFT * abs(estimate):
        pair = pencil.shifted_below_all(shift)
        if pair is not None:
            return pair
        shift *= _LOWER
    raise ModelError("The shell is unstable without any load. Check its own load functions.")


def _prestress(statics: Statics, displacement: Floats) -> tuple[bool, float]:
    """Whether any membrane force is compressive, and about the largest strain."""
    if not displacement.any():
        return False, 0.0
    model = statics.model
    sites = off_poles(model.geometry, lagrange_sites(model.geometry))
    fields = {**statics.design, DISPLACEMENT: displacement}
    s11, s12, s22, on_top, modulus = sample(model, fields, sites, _stresses)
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
