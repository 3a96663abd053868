"""Sets of patches: their faces, refinement, orientation and repair."""
