"""Energies, loads and stresses, each as a formula at one point."""
