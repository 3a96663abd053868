"""VTK's XML format for unstructured grids."""

import base64
from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np
from numpy.typing import ArrayLike

from goldfish.analysis.paths.path import Path as EquilibriumPath
from goldfish.analysis.shell import Shell
from goldfish.analysis.solution import Solution
from goldfish.analysis.stress.resultants import COMPONENTS
from goldfish.errors import GoldfishError
from goldfish.files.storage import PathLike, make_folder, write_file
from goldfish.geometry.points.sites import Sites
from goldfish.output.axes import x_axes
from goldfish.output.failure import modes_of
from goldfish.output.mesh import grid_mesh
from goldfish.output.sections import Directions, scalar_fields, section_fields
from goldfish.splines.extraction import lagrange_grid
from goldfish.values import Floats, Ints

_QUAD = 9
"""VTK's number for the cell type of a quadrilateral."""
_TYPES = {"f": ("Float64", "<f8"), "i": ("Int64", "<i8"), "u": ("UInt8", "u1")}
"""For each kind of NumPy array: VTK's name of its type, and the layout of its bytes."""
_TENSOR_ENTRIES = ((0, 1, 2, 0, 1, 0), (0, 1, 2, 1, 2, 2))
"""The rows and the columns of a symmetric tensor in VTK's order: XX, YY, ZZ, XY, YZ, XZ."""
_ATTRIBUTES = {1: "Scalars", 3: "Vectors", 6: "Tensors"}
"""What VTK calls a field of so many components."""


def write_solution(
    solution: Solution, path: PathLike, *, direction: ArrayLike | None = None
) -> None:
    """Write the unloaded surfaces, with the solution's fields at their Lagrange nodes.

    The resultants' components are along `direction`, as `x_axes` projects it.
    """
    if Path(path).suffix.lower() != ".vtu":
        raise GoldfishError(f"A solution is written as VTK: give {path} the ending .vtu.")
    _write_design(solution.shell, solution, path, direction)


def write_series(shells: Iterable[Shell], path: PathLike, solve: bool) -> None:
    """Write one grid for each design into a folder, and the collection that lists them in time."""
    steps = ((own, own.solve(next(iter(own.cases))) if solve else None) for own in shells)
    _write_collection(steps, path, "A history")


def write_path(found: EquilibriumPath, path: PathLike) -> None:
    """The same for each step of a path. Its load factor may fall, and so cannot be the time."""
    _write_collection(((found.shell, solution) for solution in found.solutions), path, "A path")


def _write_collection(
    steps: Iterable[tuple[Shell, Solution | None]], path: PathLike, what: str
) -> None:
    index = Path(path)
    if index.suffix.lower() != ".pvd":
        raise GoldfishError(f"{what} is written for ParaView: give {path} the ending .pvd.")
    folder = index.with_suffix("")
    root = Element("VTKFile", type="Collection", version="1.0")
    make_folder(folder)
    collection = SubElement(root, "Collection")
    for step, (shell, solution) in enumerate(steps):
        name = f"{folder.name}/{step:04d}.vtu"
        _write_design(shell, solution, index.parent / name)
        SubElement(collection, "DataSet", timestep=str(step), file=name)
    _write_tree(root, index)


def _write_design(
    shell: Shell, solution: Solution | None, path: PathLike, direction: ArrayLike | None = None
) -> None:
    geometry = shell.geometry
    sites, cells = grid_mesh([lagrange_grid(patch) for patch in geometry])
    fields = {}
    on_cells = {"patch": sites.patch[cells[:, 0]]}
    by_mode: dict[str, Floats] = {}
    if solution is not None:
        by_mode = solution.failures_by_mode(sites) if modes_of(solution) else {}
        fields = _solution_fields(solution, sites, direction, by_mode)
    notes: dict[str, np.ndarray] = {}
    if solution is not None and shell.nonlinear:
        notes["load_factor"] = np.array([solution.load_factor])
    if len(by_mode) > 1 or (by_mode and not shell.model.sections.has_von_mises.all()):
        for number, (mode, ratios) in enumerate(by_mode.items()):
            name = "_".join(mode.split())
            fields[f"failure_{name}"] = ratios
            notes[f"mode_{name}"] = np.array([number])
        largest = np.array([ratios[cells].max(axis=1) for ratios in by_mode.values()])
        on_cells["mode"] = np.where(largest.any(axis=0), largest.argmax(axis=0), -1)
    for name, values in _section_fields(shell, sites).items():
        fields[f"section_{name}" if name in fields else name] = values
    _write_grid(path, sites.positions(geometry.atlas), cells, fields, on_cells, notes)


def _solution_fields(
    solution: Solution, sites: Sites, direction: ArrayLike | None, by_mode: Mapping[str, Floats]
) -> dict[str, Floats]:
    """ParaView colours by the first scalar, so failure leads where von Mises does not tell all."""
    displacement = {"displacement": solution.displacements(sites)}
    stresses = _stress_fields(solution, sites) | _resultant_fields(solution, sites, direction)
    failure = {"failure": np.max(list(by_mode.values()), axis=0)} if by_mode else {}
    if solution.shell.model.sections.has_von_mises.all():
        return displacement | stresses | failure
    return displacement | failure | stresses


def _stress_fields(solution: Solution, sites: Sites) -> dict[str, Floats]:
    """The von Mises stresses, if any section has them. They are NaN on the others."""
    own = np.flatnonzero(solution.shell.model.sections.has_von_mises[sites.patch[:, 0]])
    if not len(own):
        return {}
    top, bottom = np.full((2, len(sites)), np.nan)
    top[own] = solution.stresses(sites[own], "top")
    bottom[own] = solution.stresses(sites[own], "bottom")
    return {"von_mises": np.maximum(top, bottom), "von_mises_top": top, "von_mises_bottom": bottom}


def _section_fields(shell: Shell, sites: Sites) -> dict[str, Floats]:
    """The thickness, the other fields that are one number, and the directions that there are."""
    scalars = {"thickness": section_fields(shell)["thickness"], **scalar_fields(shell)}
    bearings = Directions(shell).at(sites)
    vectors = {
        "fibre_direction": bearings.fibres,
        "stiffener_direction": bearings.blades,
        "stiffener_side": bearings.sides,
    }
    fields = {name: own.at(shell, sites) for name, own in scalars.items()}
    return fields | {name: values for name, values in vectors.items() if values.any()}


def _resultant_fields(
    solution: Solution, sites: Sites, direction: ArrayLike | None
) -> dict[str, Floats]:
    """N and M as tensors in global axes and as components, with the axes of those."""
    axes = x_axes(solution.shell.geometry, sites, direction)
    tensors = solution.resultant_tensors(sites)
    resultants = tensors.along(axes.directions)
    rows, columns = _TENSOR_ENTRIES
    fields = {}
    for symbol in ("N", "M"):
        fields[symbol] = getattr(tensors, symbol)[:, rows, columns]
        for component, values in zip(COMPONENTS, getattr(resultants, symbol).T, strict=True):
            fields[symbol + component] = values
    return fields | {"x_axis": axes.directions, "normal": tensors.normals}


def _write_grid(
    path: PathLike,
    points: Floats,
    cells: Ints,
    fields: Mapping[str, Floats],
    on_cells: Mapping[str, Ints],
    notes: Mapping[str, Ints],
) -> None:
    """Write quadrilaterals with fields at their corners; the first of each kind is active.

    `notes` are single numbers that belong to the whole grid.
    """
    kind = "UnstructuredGrid"
    root = Element(
        "VTKFile", type=kind, version="1.0", byte_order="LittleEndian", header_type="UInt64"
    )
    sizes = {"NumberOfPoints": str(len(points)), "NumberOfCells": str(len(cells))}
    grid = SubElement(root, kind)
    if notes:
        field_data = SubElement(grid, "FieldData")
        field_data.extend(_array(name, values) for name, values in notes.items())
        for array in field_data:
            array.set("NumberOfTuples", "1")
    piece = SubElement(grid, "Piece", sizes)
    groups: dict[str, Mapping[str, np.ndarray]] = {
        "PointData": fields,
        "CellData": on_cells,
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
    point_data = piece[0]
    for name, values in fields.items():
        point_data.attrib.setdefault(_ATTRIBUTES[values[0].size], name)
    _write_tree(root, path)


def _write_tree(root: Element, path: PathLike) -> None:
    indent(root)
    write_file(path, lambda draft: ElementTree(root).write(draft, "utf-8", xml_declaration=True))


def _array(name: str, values: np.ndarray) -> Element:
    """An array in base64, after its length in bytes as the file's ``header_type``."""
    kind, layout = _TYPES[values.dtype.kind]
    width = str(values.size // len(values))
    element = Element("DataArray", type=kind, Name=name, NumberOfComponents=width, format="binary")
    data = values.astype(layout).tobytes()
    element.text = base64.b64encode(len(data).to_bytes(8, "little") + data).decode()
    return element
