"""Geometries made from a few numbers: plates, cylinders and a wing box."""
