"""Sets of patches: junctions, regions and builders."""
