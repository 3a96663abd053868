"""Loads, each as the virtual work that it does at a point."""

from goldfish.mechanics.loads.base import Load, UnsavedLoad, work_of

__all__ = ["Load", "UnsavedLoad", "work_of"]
