"""Write 3MF, in millimetres."""

import io
import zipfile
from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, transformed
from ..meshes.mesh import Mesh
from ..progress import Progress

MIRROR = np.diag([-1.0, 1, 1, 1])

MAX_WHOLE_TRIANGLES = 10_000_000
"""In one object. Its text then stays under the 2 GB that a plain zip holds."""

_COMPRESSION = 2
"""zlib's level. Its default nearly doubles the time of a large export, for a file that is a sixth smaller."""

_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_CORE = "http://schemas.microsoft.com/3dmanufacturing/core/2015/02"
_MODEL = "3D/3dmodel.model"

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


def threemf_bytes(mesh: Mesh, placements: Floats, loose: bool, supports: bool, progress: Progress) -> bytes:
    """The mesh at each of (copies, 4, 4) placements. `supports` turns them on in PrusaSlicer, unless `loose`.

    A slicer drops each item to the bed, and each component too, so copies that must stay in place are shells of one
    object. `loose` ones are items of a mesh that is stored once. So is its mirror image, since slicers differ on what
    a mirroring matrix means.
    """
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
    if supports and not loose:
        parts[_SLICER_SETTINGS] = _SUPPORTS.format(len(placements) * len(mesh.faces) - 1)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=_COMPRESSION) as archive:
        for name, text in parts.items():
            archive.writestr(zipfile.ZipInfo(name), _XML + text, zipfile.ZIP_DEFLATED)
        with archive.open(_MODEL, "w") as model:  # The text is many times the file's size, so it is never held whole.
            model.write(
                f'{_XML}<model unit="millimeter" xml:lang="en" xmlns="{_CORE}">\n'
                '<metadata name="Application">CrystFD</metadata>\n<resources>\n'.encode()
            )
            for number, (name, shells) in objects.items():
                model.writelines(text.encode() for text in _object(number, name, mesh, shells, progress))
            model.write(f"</resources>\n<build>\n{items}</build>\n</model>\n".encode())
    return stream.getvalue()


def _object(number: int, name: str, mesh: Mesh, placements: Floats, progress: Progress) -> Iterator[str]:
    """With a shell at each of (copies, 4, 4) placements."""
    vertices = '<vertex x="%.9g" y="%.9g" z="%.9g"/>\n' * len(mesh.vertices)
    triangles = '<triangle v1="%d" v2="%d" v3="%d"/>\n' * len(mesh.faces)
    yield f'<object id="{number}" name="{name}" type="model"><mesh>\n<vertices>\n'
    for index, matrix in enumerate(placements):
        progress("Writing", index / len(placements) / 2)
        yield vertices % tuple(transformed(matrix, mesh.vertices).ravel().tolist())
    yield "</vertices>\n<triangles>\n"
    for index, is_mirrored in enumerate(np.linalg.det(placements) < 0):
        progress("Writing", (1 + index / len(placements)) / 2)
        faces = mesh.faces[:, ::-1] if is_mirrored else mesh.faces
        yield triangles % tuple((faces + index * len(mesh.vertices)).ravel().tolist())
    yield "</triangles>\n</mesh></object>\n"
