"""Design variables, responses, their gradients, and the problem that ties them together."""
