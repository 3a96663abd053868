"""The stress that is reported and limited."""
