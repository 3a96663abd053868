"""Junctions that move over their patches when the shape changes."""
