"""The numbers to minimize or to limit, as the user states them."""

from goldfish.design.responses.algebra import Constraint, Quantity, Response

__all__ = ["Constraint", "Quantity", "Response"]
