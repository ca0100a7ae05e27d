"""Write 3MF, in millimetres."""

import io
import zipfile
from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints, transformed, unique_rows
from ..meshes.colour_spaces import to_srgb
from ..meshes.mesh import Mesh
from ..progress import Progress
from .coats import Coats

MIRROR = np.diag([-1.0, 1, 1, 1])

MAX_WHOLE_TRIANGLES = 10_000_000
"""In one object. Its text then stays under the 2 GB that a plain zip holds."""

_COMPRESSION = 2
"""zlib's level. Its default nearly doubles the time of a large export, for a file that is a sixth smaller."""

_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_CORE = "http://schemas.microsoft.com/3dmanufacturing/core/2015/02"
_MATERIALS = "http://schemas.microsoft.com/3dmanufacturing/material/2015/02"
_MODEL = "3D/3dmodel.model"

_TEXTURE_TYPE = '<Default Extension="png" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodeltexture"/>'
_TEXTURE_LINK = (
    '<Relationship Id="paint{}" Target="/{}" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dtexture"/>'
)

_FIRST_GROUP = 3
"""The id of the first coat's colours. The block and its mirror image come before."""

_PACKAGE_PARTS = {
    "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types">'
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="config" ContentType="application/xml"/>'
    '<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>',
    "_rels/.rels": f'<Relationships xmlns="{_PACKAGE}/relationships"><Relationship Id="model" Target="/{_MODEL}" '
    'Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/></Relationships>',
}
"""What the Open Packaging Conventions ask for beside the model."""

_SLICER_SETTINGS = "Metadata/Slic3r_PE_model.config"
_SUPPORTS = (
    '<config><object id="1"><metadata type="object" key="support_material" value="1"/>'
    '<volume firstid="0" lastid="{}"/></object></config>'
)
"""For the index of the object's last triangle. PrusaSlicer gives it to only one item of an object."""


def threemf_bytes(coats: Coats, placements: Floats, loose: bool, supports: bool, progress: Progress) -> bytes:
    """The mesh at each of (copies, 4, 4) placements. `supports` turns them on in PrusaSlicer, unless `loose`.

    A painted one has its colours too. Loose copies all wear the first coat.

    A slicer drops each item to the bed, and each component too, so copies that must stay in place are shells of one
    object. `loose` ones are items of a mesh that is stored once. So is its mirror image, since slicers differ on what
    a mirroring matrix means.
    """
    mesh, is_coloured = coats.paint.mesh, coats.has_image or coats.has_vertex_colours
    if loose:
        mirrored = np.linalg.det(placements) < 0
        objects = {} if mirrored.all() else {1: ("block", np.eye(4)[None])}
        objects |= {2: ("mirror image", MIRROR[None])} if mirrored.any() else {}
        matrices = np.where(mirrored[:, None, None], placements @ MIRROR, placements)[:, :3].transpose(0, 2, 1)
        item = '<item objectid="%d" transform="' + " ".join(["%.10g"] * 12) + '"/>\n'
        items = "".join(item % (1 + flip, *matrix.ravel()) for flip, matrix in zip(mirrored, matrices, strict=True))
    else:
        objects = {1: ("assembly" if len(placements) > 1 else "block", placements)}
        items = '<item objectid="1"/>\n'
    parts = dict(_PACKAGE_PARTS)
    pictures = {f"3D/Textures/paint{k + 1}.png": png for k, png in enumerate(coats.pictures)}
    if pictures:
        links = "".join(_TEXTURE_LINK.format(k, name) for k, name in enumerate(pictures))
        parts["3D/_rels/3dmodel.model.rels"] = (
            f'<Relationships xmlns="{_PACKAGE}/relationships">{links}</Relationships>'
        )
        parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", f"{_TEXTURE_TYPE}</Types>")
    extension = f' xmlns:m="{_MATERIALS}"' if is_coloured else ""
    if supports and not loose:
        parts[_SLICER_SETTINGS] = _SUPPORTS.format(len(placements) * len(mesh.faces) - 1)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=_COMPRESSION) as archive:
        for name, text in parts.items():
            archive.writestr(zipfile.ZipInfo(name), _XML + text, zipfile.ZIP_DEFLATED)
        for name, png in pictures.items():
            archive.writestr(zipfile.ZipInfo(name), png)
        with archive.open(_MODEL, "w") as model:  # The text is many times the file's size, so it is never held whole.
            model.write(
                f'{_XML}<model unit="millimeter" xml:lang="en" xmlns="{_CORE}"{extension}>\n'
                '<metadata name="Application">CrystFD</metadata>\n<resources>\n'.encode()
            )
            entries = None
            if is_coloured:
                groups, entries = _property_groups(coats, list(pictures))
                model.write(groups.encode())
            for number, (name, shells) in objects.items():
                worn = _FIRST_GROUP + (np.zeros(1, np.int64) if loose else coats.indices)
                model.writelines(text.encode() for text in _object(number, name, mesh, shells, worn, entries, progress))
            model.write(f"</resources>\n<build>\n{items}</build>\n</model>\n".encode())
    return stream.getvalue()


def _property_groups(coats: Coats, pictures: list[str]) -> tuple[str, Ints]:
    """A group of UVs or of colours for each coat, and the (triangles, 3) entry in it of each corner."""
    if not pictures or coats.paint.uvs is None:
        levels = np.round(255 * to_srgb(coats.vertex_colours)).astype(np.int64)
        table = '<m:color color="#%02X%02X%02X"/>\n' * levels.shape[1]
        groups = (
            f'<m:colorgroup id="{k}">\n{table % tuple(coat.ravel().tolist())}</m:colorgroup>\n'
            for k, coat in enumerate(levels, _FIRST_GROUP)
        )
        return "".join(groups), coats.paint.mesh.faces
    uvs = coats.paint.uvs.reshape(-1, 2)
    first, entries = unique_rows(uvs)
    table = '<m:tex2coord u="%.6g" v="%.6g"/>\n' * len(first) % tuple(uvs[first].ravel().tolist())
    groups = (
        f'<m:texture2d id="{k + len(pictures)}" path="/{name}" contenttype="image/png"/>\n'
        f'<m:texture2dgroup id="{k}" texid="{k + len(pictures)}">\n{table}</m:texture2dgroup>\n'
        for k, name in enumerate(pictures, _FIRST_GROUP)
    )
    return "".join(groups), entries.reshape(-1, 3)


def _object(
    number: int, name: str, mesh: Mesh, placements: Floats, groups: Ints, entries: Ints | None, progress: Progress
) -> Iterator[str]:
    """A shell at each of (copies, 4, 4) placements, in its one of (copies,) groups if corners have entries."""
    vertices = '<vertex x="%.9g" y="%.9g" z="%.9g"/>\n' * len(mesh.vertices)
    painted = "" if entries is None else ' p1="%d" p2="%d" p3="%d" pid="%d"'
    triangles = f'<triangle v1="%d" v2="%d" v3="%d"{painted}/>\n' * len(mesh.faces)
    default = "" if entries is None else f' pid="{_FIRST_GROUP}" pindex="0"'
    yield f'<object id="{number}" name="{name}" type="model"{default}><mesh>\n<vertices>\n'
    for index, matrix in enumerate(placements):
        progress("Writing", index / len(placements) / 2)
        yield vertices % tuple(transformed(matrix, mesh.vertices).ravel().tolist())
    yield "</vertices>\n<triangles>\n"
    for index, is_mirrored in enumerate(np.linalg.det(placements) < 0):
        progress("Writing", (1 + index / len(placements)) / 2)
        step = -1 if is_mirrored else 1
        faces = mesh.faces[:, ::step]
        rows = faces + index * len(mesh.vertices)
        if entries is not None:
            rows = np.column_stack([rows, entries[:, ::step], np.full(len(rows), groups[index])])
        yield triangles % tuple(rows.ravel().tolist())
    yield "</triangles>\n</mesh></object>\n"
