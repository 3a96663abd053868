"""Sparse factorizations behind one small interface."""
