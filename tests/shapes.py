"""CAD files that OpenCASCADE writes, so that the reader is not checked against our own writer."""

from OCP.IGESControl import IGESControl_Writer
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer


def save(shape, path):
    """Write a shape in millimetres, as IGES or STEP."""
    if path.suffix == ".igs":
        writer = IGESControl_Writer("MM", 0)
        writer.AddShape(shape)
    else:
        writer = STEPControl_Writer()
        writer.Transfer(shape, STEPControl_AsIs)
    writer.Write(str(path))
    return path
