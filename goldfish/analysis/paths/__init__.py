"""Equilibrium paths: arc-length continuation through limit points and bifurcations."""
