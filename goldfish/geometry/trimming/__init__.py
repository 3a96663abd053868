"""Turns a trimmed face into four-sided patches, which the junction search then couples."""
