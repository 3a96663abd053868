"""What may change, and the maps from it to the fields of a design."""
