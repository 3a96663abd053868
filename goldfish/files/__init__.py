"""Writing files safely, and the container of saved results and checkpoints."""
