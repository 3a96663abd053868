"""The chain of operations from the design vector to the responses, and the sweep back."""
