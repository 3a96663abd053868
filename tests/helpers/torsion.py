"""A straight plate wing under strip lift, by the theory of torsion with warping (Vlasov).

It shares no code with the library. The twist θ obeys (EΓ θ'')'' - (GJ θ')' = torque per length,
with GJ = G c t³/3 and EΓ = D c³/12 for a chord c. The clamp holds both θ and θ' at the root.
"""

import numpy as np
from scipy.interpolate import BSpline

ELEMENTS = 128  # several to the length over which warping decays, c/√(24(1 - ν))


def lift_ratio(thicknesses, *, chord, span, E, nu, pressure, strips):
    """The lift over that of a rigid wing, with one thickness to each equal part of the span.

    Each strip lifts at its middle, a quarter of the chord ahead of the elastic axis.
    """
    # Double knots give Hermite's cubics, whose second derivative can jump with the thickness.
    breaks = np.linspace(0, span, ELEMENTS + 1)
    knots = np.concatenate([[0, 0], np.repeat(breaks, 2), [span, span]])
    unclamped = np.eye(len(knots) - 4)[:, 2:]
    basis = BSpline(knots, unclamped, 3)

    nodes, weights = np.polynomial.legendre.leggauss(3)
    length = span / ELEMENTS
    y = (breaks[:-1, None] + length * (nodes + 1) / 2).ravel()
    dy = np.tile(weights * length / 2, ELEMENTS)
    t = np.asarray(thicknesses)[(y / span * len(thicknesses)).astype(int)]
    torsion = E / (2 * (1 + nu)) * chord * t**3 / 3
    warping = E * t**3 / (12 * (1 - nu**2)) * chord**3 / 12
    rate, curvature = basis(y, 1), basis(y, 2)
    stiffness = (rate.T * torsion * dy) @ rate + (curvature.T * warping * dy) @ curvature

    # With the incidence as the unit of angle, a strip's torque is this much times (1 + θ).
    torque = pressure * chord * (span / strips) * 2 * np.pi * chord / 4
    at_strips = basis(span * (np.arange(strips) + 0.5) / strips)
    aerodynamic = torque * at_strips.T @ at_strips
    twist = np.linalg.solve(stiffness - aerodynamic, torque * at_strips.sum(axis=0))
    return 1 + np.mean(at_strips @ twist)
