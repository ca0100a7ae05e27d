"""The design file: JSON that carries work between the command line, Python and Blender. See docs/design-file.md."""

import base64
import contextlib
import json
import warnings
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..arrays import Floats, frozen
from ..assemblies.assembly import Assembly
from ..assemblies.placed import AnyAssembly, PlacedAssembly
from ..blocks.block import Block, Stamp, as_block
from ..cells.cell import Cell
from ..cells.dirichlet import dirichlet_cell
from ..errors import BlockError, CrystFDError, CrystFDWarning, FileError
from ..groups.group import Group
from ..groups.naming import listed_group
from ..groups.operations import parse_operation
from ..meshes.attributes import AttributedMesh
from ..meshes.mesh import Mesh
from ..meshes.transforms import close_in_float32
from ..numbers import quoted
from ..text import PathLike, decode, read_bytes, unfenced
from ..tolerances import COINCIDENCE_TOLERANCE, MAX_DESIGN_BYTES, MAX_DESIGN_VALUES, MAX_OPERATIONS
from .png import png_bytes, png_pixels

VERSION = 1

_COLOUR_DIGITS, _UV_DIGITS = 4, 5
"""Decimals in the file: finer than eight bits of colour, and than a pixel of a large texture."""

_Y_TO_Z = np.array([(1.0, 0, 0, 0), (0, 0, -1, 0), (0, 1, 0, 0), (0, 0, 0, 1)])
"""The quarter turn that Blender gives a glTF file."""

_PICTURES = ("image", "normal_map")

_PACKED_TYPES = {"vertices": "<f8", "faces": "<i4"}

_MAX_PAINT_VALUE, _MAX_TRANSFORM_ENTRY = 1e9, 1e60
"""Larger numbers are damage. Under these, paint fits float32 and a determinant float64."""


@dataclass(frozen=True, eq=False)
class Design:
    """What a design file holds."""

    shape: Block | Cell | Mesh
    """A block. Past three dimensions it is a cell, and in an assembly from elsewhere a plain mesh."""
    assembly: AnyAssembly | None = None
    transform: Floats = field(default_factory=lambda: frozen(np.eye(4)))
    """Shape (4, 4): takes the crystal's space to the user's. An assembly has the same one."""
    paint: AttributedMesh | None = None
    """Colours, UVs and images, in the crystal's space. They are carried to the block's surface when it is saved."""

    @property
    def block(self) -> Block:
        """Raises `BlockError` if the shape is none."""
        if isinstance(self.shape, Mesh):
            raise BlockError(
                'This design has no "group", so its shape is no block. It can only be tested for interlocking and '
                "exported."
            )
        return as_block(self.shape)


Shape = Cell | Block | AnyAssembly | Design


def as_design(shape: Shape) -> Design:
    if isinstance(shape, Assembly):
        return Design(shape.block, shape, shape.transform)
    if isinstance(shape, PlacedAssembly):
        return Design(shape.mesh, shape)
    if isinstance(shape, Design):
        return shape
    return Design(shape if shape.group.dimension > 3 else as_block(shape))


def turned(design: Design, y_up: bool = False) -> Design:
    """Standing along z, or along y, whichever it stood along before."""
    assembly = design.assembly
    if y_up == (isinstance(assembly, Assembly) and assembly.y_up):
        return design
    turn = _Y_TO_Z.T if y_up else _Y_TO_Z
    if isinstance(assembly, PlacedAssembly):
        return replace(design, assembly=replace(assembly, placements=turn @ assembly.placements))
    assembly = assembly and replace(assembly, transform=turn @ assembly.transform, y_up=y_up)
    return replace(design, assembly=assembly, transform=frozen(turn @ design.transform))


def design_text(design: Design, is_packed: bool = False) -> str:
    """One key to a line. Floats are written in full, so reading gives the same bits.

    Packed, the block's mesh is Base64, which is twenty times as quick to write. Only a .blend file holds that form.
    """
    data: dict[str, Any] = {"format": "crystfd", "version": VERSION}
    shape = design.shape
    data |= {"block": _mesh_data(shape)} if isinstance(shape, Mesh) else _shape_data(shape, is_packed)
    if assembly := design.assembly:
        key = "elements" if isinstance(assembly, Assembly) else "placements"
        data["assembly"] = {key: getattr(assembly, key).tolist(), "frame": assembly.frame}
        if isinstance(assembly, Assembly) and assembly.y_up:
            data["assembly"]["up"] = "y"
    if not np.array_equal(design.transform, np.eye(4)):
        data["transform"] = design.transform.tolist()
    if design.paint and (paint := _paint_data(design.paint.transferred_to(design.block.mesh))):
        data["paint"] = paint
    lines = (f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in data.items())
    return "{" + ",\n ".join(lines) + "}\n"


def _shape_data(shape: Block | Cell, is_packed: bool) -> dict[str, Any]:
    data: dict[str, Any] = {"group": group_data(shape.group)}
    cell = shape if isinstance(shape, Cell) else shape.cell
    if cell:
        data["cell"] = {"point": [str(x) for x in cell.point]}
    if isinstance(shape, Cell):
        data["block"] = {"vertices": shape.vertices.tolist(), "faces": shape.faces}
    else:
        data["block"] = (_packed_mesh_data if is_packed else _mesh_data)(shape.mesh)
        if shape.unstamped:
            data["stamps"] = stamps_data(shape.stamps)
            data["stamped"] = _fingerprint(shape.mesh)
            data["unstamped"] = _mesh_data(shape.unstamped.mesh)
    return data


def group_data(group: Group) -> dict[str, Any]:
    return {
        "symbol": group.symbol,
        "number": group.number,
        "lattice": (group.lattice + 0.0).tolist(),  # Adding zero turns -0.0 into 0.0.
        "gram": [[str(x) for x in row] for row in group.gram],
        "operations": [str(operation) for operation in group.operations],
    }


def stamps_data(stamps: tuple[Stamp, ...]) -> list[dict[str, Any]]:
    return [{"name": s.name, "carve": s.carve, "trim": s.trim, **_mesh_data(s.mesh)} for s in stamps]


def read_stamps(listed: list[Any]) -> tuple[Stamp, ...]:
    return tuple(
        Stamp(_mesh(entry), _entry(entry, "name", str, "Stamp"), entry.get("carve") is True, entry.get("trim") is True)
        for entry in listed
    )


def _paint_data(paint: AttributedMesh) -> dict[str, Any]:
    arrays = (
        ("colours", paint.vertex_colours, _COLOUR_DIGITS),
        ("coverage", paint.vertex_coverage, _COLOUR_DIGITS),
        ("uvs", paint.uvs, _UV_DIGITS),
    )
    data = {name: array.round(digits).tolist() for name, array, digits in arrays if array is not None}
    for name in _PICTURES:
        if (pixels := getattr(paint, name)) is not None and paint.uvs is not None:
            data[name] = base64.b64encode(png_bytes(pixels)).decode()
    return data


def _read_paint(data: Any, mesh: Mesh) -> AttributedMesh | None:
    if data is None:
        return None
    with contextlib.suppress(ValueError, TypeError, AttributeError, OverflowError):
        shapes = {"colours": mesh.vertices.shape, "coverage": (len(mesh.vertices),), "uvs": (len(mesh.faces), 3, 2)}
        arrays = {name: np.array(data[name], float) for name in shapes if data.get(name) is not None}
        if all(array.shape == shapes[name] and (abs(array) < _MAX_PAINT_VALUE).all() for name, array in arrays.items()):
            colours, coverage = (
                arrays[name][mesh.faces] if name in arrays else None for name in ("colours", "coverage")
            )
            image, normals = (_read_picture(data, name) if "uvs" in arrays else None for name in _PICTURES)
            normals = None if normals is None else normals[..., :3]
            coverage = None if coverage is None or colours is None else coverage.clip(0, 1)
            return AttributedMesh(mesh, colours, arrays.get("uvs"), image=image, normal_map=normals, coverage=coverage)
    warnings.warn('The design\'s "paint" does not fit its block, so it is left out.', CrystFDWarning, stacklevel=5)
    return None


def _read_picture(paint: dict[str, Any], name: str) -> np.ndarray | None:
    """Shape (height, width, 4), uint8."""
    if paint.get(name) is None:
        return None
    with contextlib.suppress(ValueError, TypeError, FileError):
        return png_pixels(base64.b64decode(paint[name]))
    warnings.warn(
        f'The design\'s "paint.{name}" is no PNG that can be read, so it is left out.', CrystFDWarning, stacklevel=7
    )
    return None


def _fingerprint(mesh: Mesh) -> list[float]:
    """The root of the area, then the surface's centroid. Any real change alters them; rounding or renumbering not."""
    area = mesh.areas.sum()
    centroid = mesh.areas @ mesh.corners.mean(axis=1) / (area or 1)
    return [float(area) ** 0.5, *centroid.tolist()]


def _matches(stored: Any, actual: list[float]) -> bool:
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        return stored is None or bool(abs(np.array(stored, float) - actual).max() <= COINCIDENCE_TOLERANCE * actual[0])
    return False


def _mesh_data(mesh: Mesh) -> dict[str, Any]:
    return {"vertices": mesh.vertices.tolist(), "faces": mesh.faces.tolist()}


def _packed_mesh_data(mesh: Mesh) -> dict[str, Any]:
    arrays = {name: getattr(mesh, name).astype(kind) for name, kind in _PACKED_TYPES.items()}
    return {"packed": {name: base64.b64encode(array.tobytes()).decode() for name, array in arrays.items()}}


def load_design(path: PathLike) -> Design:
    """Read a design file. Its block is not checked: `check` does that."""
    return parse_design(decode(read_bytes(path, MAX_DESIGN_BYTES)), str(path))


def parse_design(text: str, name: str) -> Design:
    data = _parse_json(unfenced(text), name)
    try:
        return _design(data)
    except CrystFDError as error:
        raise FileError(f"Cannot use {name}. {error}") from None


def _parse_json(text: str, name: str) -> dict[str, Any]:
    advice = "Design files are the .json files that `crystfd cell` and Save Design write."
    if len(text) > MAX_DESIGN_VALUES and sum(map(text.count, ',[{"')) > MAX_DESIGN_VALUES:
        raise FileError(f"{name} has over {MAX_DESIGN_VALUES:,} values, the limit. Use fewer copies or vertices.")
    try:
        data = json.loads(text, object_pairs_hook=lambda pairs: {key.lower(): value for key, value in pairs})
    except (ValueError, RecursionError) as error:
        is_design = text.lstrip().startswith("{") or '"crystfd"' in text
        if not is_design or not isinstance(error, json.JSONDecodeError):
            raise FileError(f"{name} is not a design file. {advice}") from None
        if text.count("{") > text.count("}"):
            raise FileError(
                f"{name} is truncated: it ends in the middle of the design. Save or copy it again."
            ) from None
        raise FileError(f"{name} is damaged at line {error.lineno}, column {error.colno}: {error.msg}.") from None
    if not isinstance(data, dict) or str(data.get("format")).strip().lower() != "crystfd":
        raise FileError(f'{name} is not a design file: it lacks "format": "crystfd". {advice}')
    version = data.get("version")
    if isinstance(version, int | float) and version > VERSION:
        raise FileError(f"{name} is from a newer CrystFD (version {version} of the format). Update CrystFD to open it.")
    if version != VERSION:
        raise FileError(f'{name} has the unknown "version" {quoted(version)}. It should be {VERSION}.')
    return data


def _design(data: dict[str, Any]) -> Design:
    transform = _transform(_entry(data, "transform", list, np.eye(4).tolist()))
    copies = _entry(data, "assembly", dict, {})
    frame = tuple(int(k) if isinstance(k, float) and k.is_integer() else k for k in _entry(copies, "frame", list, []))
    if "placements" in copies and (data.get("group") is None or "elements" not in copies):
        placed = PlacedAssembly(_mesh(_entry(data, "block", dict)), _entry(copies, "placements", list), frame)
        return as_design(replace(placed, placements=transform @ placed.placements))
    group = read_group(_entry(data, "group", dict))
    cell = None
    if data.get("cell") is not None:
        cell = dirichlet_cell(group, _entry(_entry(data, "cell", dict), "point", list), allow_special=True)
    if group.dimension > 3:
        return Design(_higher_cell(cell, _entry(data, "block", dict)), None, transform)
    stamps = read_stamps(_entry(data, "stamps", list, []))
    mesh = _mesh(_entry(data, "block", dict))
    if stamps and not _matches(data.get("stamped"), _fingerprint(mesh)):
        message = "The design's block was changed after it was stamped. It is taken as it is, without its stamps."
        warnings.warn(message, CrystFDWarning, stacklevel=4)
        stamps = ()
    unstamped = Block(group, _mesh(_entry(data, "unstamped", dict)), cell) if stamps else None
    block = Block(group, mesh, cell, stamps, unstamped)
    y_up = str(copies.get("up")).lower() == "y"
    assembly = Assembly(block, _entry(copies, "elements", list), transform, frame, y_up=y_up) if copies else None
    return Design(block, assembly, transform, _read_paint(data.get("paint"), mesh))


def _higher_cell(cell: Cell | None, data: dict[str, Any]) -> Cell:
    """Past three dimensions the point defines the shape, and the listed vertices must be its cell's."""
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        if cell and close_in_float32(cell.vertices, np.array(data.get("vertices"), float)):
            return cell
    raise FileError('Past three dimensions its "block" must be the cell of its "point". Write the file again.')


def read_group(data: dict[str, Any]) -> Group:
    """The operations and the Cartesian lattice decide. The exact Gram matrix is used where it agrees with them."""
    listed = _entry(data, "operations", list)[: MAX_OPERATIONS + 1]  # One too many is enough to be refused.
    operations = [parse_operation(str(text)) for text in listed]
    group = listed_group(operations).with_lattice(_entry(data, "lattice", list))
    try:
        gram = tuple(tuple(Fraction(*map(int, x.split("/"))) for x in row) for row in data["gram"])
        return group.with_exact_gram(gram)
    except (KeyError, ValueError, TypeError, AttributeError, ArithmeticError):
        return group


def _mesh(data: Any) -> Mesh:
    with contextlib.suppress(KeyError, ValueError, TypeError):
        packed = (np.frombuffer(base64.b64decode(data["packed"][name]), kind) for name, kind in _PACKED_TYPES.items())
        return Mesh(*(array.reshape(-1, 3) for array in packed))
    return Mesh(_entry(data, "vertices", list), _entry(data, "faces", list))


def _transform(rows: list[Any]) -> Floats:
    """Shape (4, 4)."""
    try:
        matrix = np.array(rows, float)
    except (ValueError, TypeError, OverflowError):
        matrix = np.empty(0)
    bounded = matrix.shape == (4, 4) and (abs(matrix) < _MAX_TRANSFORM_ENTRY).all()
    affine = bounded and np.allclose(matrix[3], (0, 0, 0, 1))
    if not affine or np.linalg.matrix_rank(matrix[:3, :3]) < 3:
        raise FileError('Its "transform" must be an invertible 4x4 matrix whose last row is 0 0 0 1.')
    return frozen(matrix)


def _entry(data: Any, key: str, kind: Any, default: Any = None) -> Any:
    value = data.get(key) if isinstance(data, dict) else None
    value = default if value is None else value
    if not isinstance(value, kind):
        noun = {dict: "an object", list: "a list", str: "text"}[kind]
        raise FileError(f'"{key}" is missing or is not {noun}. Restore it, or write the file again.')
    return value
