"""IGES and STEP files, through OpenCASCADE."""
