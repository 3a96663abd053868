"""The embedded engine: formulas become machine code, and are assembled on the spline basis."""
