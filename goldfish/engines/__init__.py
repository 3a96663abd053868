"""Engines: they integrate forms, and differentiate them by the coefficients of the fields."""
