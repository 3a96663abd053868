"""Plies, laminates and blade-stiffened panels: as users give them, and as formulas."""
