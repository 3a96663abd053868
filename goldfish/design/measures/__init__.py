"""Responses on one shell: their values, and their partial derivatives."""

from goldfish.design.measures.base import Integrated, Measure

__all__ = ["Integrated", "Measure"]
