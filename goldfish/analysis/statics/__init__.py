"""Static equilibrium, linear and nonlinear, and why a structure may have none."""
