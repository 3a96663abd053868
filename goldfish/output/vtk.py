"""VTK's XML format for unstructured grids."""

import base64
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from goldfish.analysis.sampling import field_at, lagrange_sites
from goldfish.analysis.solution import Solution
from goldfish.errors import GoldfishError
from goldfish.output.mesh import quadrilaterals
from goldfish.storage import PathLike, write_file
from goldfish.values import Floats, Ints

_QUAD = 9
_TYPES = {"f": ("Float64", "<f8"), "i": ("Int64", "<i8"), "u": ("UInt8", "u1")}


def write_solution(solution: Solution, path: PathLike) -> None:
    """Write the unloaded surfaces, with the solution's fields at their Lagrange nodes."""
    if Path(path).suffix.lower() != ".vtu":
        raise GoldfishError(f"A solution is written as VTK: give {path} the ending .vtu.")
    shell = solution.shell
    sites, cells = lagrange_sites(shell.geometry), quadrilaterals(shell.geometry)
    top, bottom = solution.stresses(sites, "top"), solution.stresses(sites, "bottom")
    fields = {
        "displacement": solution.displacements(sites),
        "von_mises": np.maximum(top, bottom),
        "von_mises_top": top,
        "von_mises_bottom": bottom,
        "thickness": field_at(shell.model, shell.statics.design["t"], sites),
    }
    write_grid(path, sites.positions(shell.geometry.atlas), cells, fields, sites.patch[cells[:, 0]])


def write_grid(
    path: PathLike, points: Floats, cells: Ints, fields: Mapping[str, Floats], patch: Ints
) -> None:
    """Write quadrilaterals with fields at their corners, of which the first two are active."""
    kind = "UnstructuredGrid"
    root = Element(
        "VTKFile", type=kind, version="1.0", byte_order="LittleEndian", header_type="UInt64"
    )
    sizes = {"NumberOfPoints": str(len(points)), "NumberOfCells": str(len(cells))}
    piece = SubElement(SubElement(root, kind), "Piece", sizes)
    groups: dict[str, Mapping[str, np.ndarray]] = {
        "PointData": fields,
        "CellData": {"patch": patch},
        "Points": {"points": points},
        "Cells": {
            "connectivity": cells.ravel(),
            "offsets": 4 * np.arange(1, len(cells) + 1),
            "types": np.full(len(cells), _QUAD, np.uint8),
        },
    }
    for tag, arrays in groups.items():
        group = SubElement(piece, tag)
        group.extend(_array(name, values) for name, values in arrays.items())
    piece[0].attrib.update(zip(("Vectors", "Scalars"), fields, strict=False))
    indent(root)
    write_file(path, lambda draft: ElementTree(root).write(draft, "utf-8", xml_declaration=True))


def _array(name: str, values: np.ndarray) -> Element:
    kind, layout = _TYPES[values.dtype.kind]
    width = str(values.size // len(values))
    element = Element("DataArray", type=kind, Name=name, NumberOfComponents=width, format="binary")
    data = values.astype(layout).tobytes()
    element.text = base64.b64encode(len(data).to_bytes(8, "little") + data).decode()
    return element
