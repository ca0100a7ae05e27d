"""A PLY file's elements, as columns.

trimesh rejects binary files that mix triangles and quads, which is what Blender exports, and fans out concave polygons.
"""

import contextlib
import re
import struct
from array import array
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, expand_runs
from ..errors import MeshError
from ..text import decode
from .reading import PADDING, note

_TYPES = {"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I", "float": "f", "double": "d"}
_TYPES |= {"int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"}
_TYPES |= {"int64": "q", "uint64": "Q", "float32": "f", "float64": "d"}

_MISCOUNTED = "Its header's counts do not match its data: it is truncated or damaged. Export the mesh again."


class Column(NamedTuple):
    values: np.ndarray
    """Shape (rows,), or all the rows' lists end to end."""
    sizes: Ints | None
    """Shape (rows,), for lists."""
    code: str
    """The `struct` code of the declared type."""


Table = dict[str, Column]


class _Property(NamedTuple):
    name: str
    code: str
    """The `struct` code of a value."""
    count_code: str
    """That of a list's length; empty for a single value."""


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


def ply_tables(data: bytes) -> dict[str, Table]:
    try:
        end = re.search(rb"(?i)[\r\n][ \t]*end_header[ \t]*(\r\n|\n|\r)", data)
        binary = end and re.search(rb"(?i)[\r\n]\s*format\s+binary_(big|little)", data[: end.start()])
        if end and binary:
            elements = _elements(decode(data[: end.start()]))
            order = ">" if binary[1].lower() == b"big" else "<"
            tables, rest = _packed_tables(memoryview(data)[end.end() :], elements, order)
            if rest.strip(PADDING):
                note(f"The PLY file's last {len(rest):,} bytes are undeclared, and left out. Export it again.")
            return tables
        header, body = re.split(r"(?im)^[ \t]*end_header", decode(data), maxsplit=1)
        return _text_tables(body, _elements(header))
    except MeshError:
        raise
    except (ValueError, LookupError, OverflowError, struct.error):
        raise MeshError("It is truncated or is no PLY file. Export the mesh again.") from None


def _elements(header: str) -> list[_Element]:
    elements: list[_Element] = []
    for words in map(str.split, header.lower().split("\n")):
        if words[:1] == ["element"]:
            elements.append(_Element(words[1], int(words[2]), []))
        elif words[:1] == ["property"]:
            count_code, (kind, name) = (_TYPES[words[2]], words[3:5]) if words[1] == "list" else ("", words[1:3])
            elements[-1].properties.append(_Property(name, _TYPES[kind], count_code))
    if any(element.rows < 0 for element in elements):
        raise MeshError(_MISCOUNTED)
    return [element for element in elements if element.rows and element.properties]


def _text_tables(body: str, elements: list[_Element]) -> dict[str, Table]:
    """A row to a line, which may go on past what is declared. Failing that, rows that run on from line to line."""
    numbers, widths = array("d"), array("q")
    is_european = "." not in body
    for line in (body.replace(",", ".") if is_european else body).split("\n"):
        words = line.partition("#")[0].split()
        if words and words[0].lower() != "comment":
            numbers.extend(map(float, words))
            widths.append(len(words))
    values = np.frombuffer(numbers)
    surplus = len(widths) - sum(element.rows for element in elements)
    if not surplus:
        return _line_tables(values, np.array(widths, np.int64), elements)
    with contextlib.suppress(ValueError, OverflowError, struct.error):
        tables, rest = _packed_tables(values.data.cast("B"), elements, "=", "d")
        if not rest:
            return tables
    if surplus < 0 or elements[-1].name != "face":
        raise MeshError(_MISCOUNTED)
    faces = elements[-1]._replace(rows=elements[-1].rows + surplus)
    tables = _line_tables(values, np.array(widths, np.int64), [*elements[:-1], faces])
    sizes = next((column.sizes for column in tables["face"].values() if column.sizes is not None), np.zeros(1))
    if sizes.min() < 3:  # Then it is the vertices that were miscounted.
        raise MeshError(_MISCOUNTED)
    note(f"The PLY file declares {faces.rows - surplus:,} faces but holds {faces.rows:,}, and those are read.")
    return tables


def _line_tables(values: Floats, widths: Ints, elements: list[_Element]) -> dict[str, Table]:
    """The (n,) values lie on lines of these (rows,) widths."""
    ends = np.cumsum(widths)
    starts = ends - widths
    tables = {}
    for element in elements:
        tables[element.name] = _line_table(values, starts[: element.rows], ends[: element.rows], element)
        starts, ends = starts[element.rows :], ends[element.rows :]
    return tables


def _line_table(values: Floats, starts: Ints, ends: Ints, element: _Element) -> Table:
    """The rows lie between (rows,) starts and ends in the (n,) values."""
    table = {}
    for item in element.properties:
        if (starts >= ends).any():
            raise MeshError(_MISCOUNTED)
        first = values[starts]
        starts = starts + 1
        if not item.count_code:
            table[item.name] = Column(first, None, item.code)
            continue
        if not ((first >= 0) & (first <= ends - starts) & (first == first.round())).all():
            raise MeshError(_MISCOUNTED)
        sizes = first.astype(np.int64)
        rows, places = expand_runs(sizes)
        table[item.name] = Column(values[starts[rows] + places], sizes, item.code)
        starts = starts + sizes
    return table


def _packed_tables(
    body: memoryview, elements: list[_Element], order: str, stored: str = ""
) -> tuple[dict[str, Table], bytes]:
    """The tables, and what follows them. `order` is the bytes'. With a `stored` code, every number has that type."""
    tables = {}
    offset = 0
    for element in elements:
        layout = [
            _Property(item.name, order + (stored or item.code), item.count_code and order + (stored or item.count_code))
            for item in element.properties
        ]
        if element.rows * sum(struct.calcsize(item.count_code or item.code) for item in layout) > len(body) - offset:
            raise MeshError(_MISCOUNTED)
        columns, offset = _even_rows(body, offset, element.rows, layout) or _rows(body, offset, element.rows, layout)
        tables[element.name] = {
            item.name: Column(*column, item.code) for item, column in zip(element.properties, columns, strict=True)
        }
    return tables, bytes(body[offset:])


_Columns = list[tuple[np.ndarray, Ints | None]]
"""Each property's values, and the sizes of its lists."""


def _even_rows(body: memoryview, offset: int, count: int, layout: list[_Property]) -> tuple[_Columns, int] | None:
    """All rows at once, and where they end, if every list is as long as the first row's."""
    fields: list[tuple[Any, ...]] = []
    first, end = _rows(body, offset, 1, layout)
    if (end - offset) * count > len(body) - offset:
        return None
    for k, (item, (values, _)) in enumerate(zip(layout, first, strict=True)):
        fields += [(f"size {k}", item.count_code)] if item.count_code else []
        fields.append((f"values {k}", item.code, (len(values),)))
    rows = np.frombuffer(body, np.dtype(fields), count, offset)
    sizes = [rows[f"size {k}"] if item.count_code else None for k, item in enumerate(layout)]
    if any(own is not None and (own != own[0]).any() for own in sizes):
        return None
    columns = [
        (rows[f"values {k}"].ravel(), None if own is None else own.astype(np.int64)) for k, own in enumerate(sizes)
    ]
    return columns, offset + rows.nbytes


def _rows(body: memoryview, offset: int, count: int, layout: list[_Property]) -> tuple[_Columns, int]:
    """Row by row, and where they end."""
    columns = [(array("d"), array("q")) for _ in layout]
    for _ in range(count):
        for item, (values, sizes) in zip(layout, columns, strict=True):
            code = item.code
            if item.count_code:
                sizes.append(int(struct.unpack_from(item.count_code, body, offset)[0]))
                offset += struct.calcsize(item.count_code)
                code = f"{code[0]}{sizes[-1]}{code[1]}"
            values.extend(struct.unpack_from(code, body, offset))
            offset += struct.calcsize(code)
    return [(np.array(values), np.array(sizes, np.int64) if sizes else None) for values, sizes in columns], offset
