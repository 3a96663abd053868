"""The paper's route: UFL forms on Lagrange elements, assembled by DOLFIN, then extracted."""
