"""Shells, their equilibrium, and what can be read from it."""
