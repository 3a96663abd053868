"""Points, cells and curves on the patches, given by their parameters."""
