"""The shell's own energies and sizes, and the stresses that are read from it."""

from goldfish.mechanics.fields import (
    DISPLACEMENT,
    POSITION,
    PREDICTOR,
    PRESTRESS,
    RIGID_MOTION,
    STEP_END,
    STEP_START,
    TEST,
)
from goldfish.mechanics.forms import vector_datum
from goldfish.mechanics.point import Point, double_dot
from goldfish.mechanics.scalar import Value, Vector, as_vector, dot


def strain_energy(point: Point) -> Value:
    """The shell's energy per area."""
    return point.energy


def volume(point: Point) -> Value:
    """The material's volume per area."""
    return point.volume


def mass(point: Point) -> Value:
    """The mass per area."""
    return point.mass


def momentum_work(point: Point) -> Value:
    """The virtual work of the mass times `RIGID_MOTION`: of inertia, if that is a deceleration."""
    return point.mass * dot(point.jet(RIGID_MOTION)[0], point.jet(TEST)[0])


def kinetic_energy(point: Point) -> Value:
    """The kinetic energy per area, were the displacement a velocity. It gives the mass matrix."""
    return point.mass * dot(point.displacement, point.displacement) / 2


def prestress_energy(point: Point) -> Value:
    """The energy per area whose second derivative is the geometric stiffness."""
    membrane_forces, _ = point.under(PRESTRESS, "linear").resultants
    return _geometric_energy(point, membrane_forces)


def step_stress_energy(point: Point) -> Value:
    """The same for multiples of the forces that a load step predicted, and of those it reached."""
    start = point.under(STEP_START, "nonlinear")
    end = point.under(STEP_END, "nonlinear")
    strain_rate, bending_rate = point.strain_rates(STEP_START, PREDICTOR)
    predicted = point.datum("predicted")
    reached = point.datum("reached")
    strain = strain_rate * predicted + (end.strain - start.strain) * reached
    bending = bending_rate * predicted + (end.bending - start.bending) * reached
    membrane_forces, _ = point.resultants_of(strain, bending)
    return _geometric_energy(point, membrane_forces)


def _geometric_energy(point: Point, membrane_forces: Vector) -> Value:
    """The work of membrane forces on the second-order part of the strain."""
    whole = point.under(DISPLACEMENT, "nonlinear").strain
    first_order = point.under(DISPLACEMENT, "linear").strain
    return double_dot(membrane_forces, whole - first_order)


def stress_parts(point: Point) -> list[Value]:
    """The membrane stress (11, 12, 22), and then what bending adds to it on the top surface."""
    top = point.stress(0.5)
    bottom = point.stress(-0.5)
    return [*((top + bottom) / 2), *((top - bottom) / 2)]


def weighted_stress(point: Point) -> Value:
    """The sum of the `stress_parts`, each times its own weight."""
    return sum(point.datum(f"weight_{k}") * part for k, part in enumerate(stress_parts(point)))


def displacement_along(point: Point) -> Value:
    """The displacement in a direction."""
    return dot(point.displacement, vector_datum(point, "direction"))


def shape_regularization(point: Point) -> Value:
    """An artificial bending energy per area on the slope of the change of shape."""
    now = point.jet(POSITION)
    before = point.jet(POSITION.baseline)
    changes = [a - b for a, b in zip(now, before, strict=True)]
    slopes = as_vector(*(point.slope_squared([row[c] for row in changes]) for c in range(3)))
    sheet = point.at_baseline.equivalent_sheet
    rigidity = sheet.plane_stress_modulus * sheet.thickness**3 / 12
    return rigidity / point.datum("element_area") * dot(vector_datum(point, "weight"), slopes)
