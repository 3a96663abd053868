"""The search for the curves along which patches meet."""
