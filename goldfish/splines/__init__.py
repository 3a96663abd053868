"""B-spline bases, NURBS patches, refinement and fitting."""
