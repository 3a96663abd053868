"""The code that calls OpenCASCADE. It runs in a process of its own; see `goldfish.cad.process`."""
