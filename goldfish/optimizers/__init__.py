"""Optimizers, and what they share: scaling, history and the test of success."""
