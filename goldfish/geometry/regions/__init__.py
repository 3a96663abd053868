"""The parts of a geometry on which supports and loads act."""
