"""Write files to print or cut."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty, IntProperty, StringProperty
from bpy_extras.io_utils import ExportHelper

from ...core import Design, Export, Mesh, export
from ...core.addon import (
    DEFAULT_BED,
    DEFAULT_PIXELS,
    MAX_PIXELS,
    Work,
    as_design,
    hex_code,
    longest_side,
)
from ..assemblies.access import assembly_of
from ..blender.mesh_io import read_triangles, read_vertices
from ..blender.types import Context, Layout, Status
from ..blender.units import millimetres_per_unit
from ..blocks.modified import Modified, is_another_solid, modified_shape
from ..blocks.props import draw_fields
from ..blocks.read import crystal_to_world, mesh_space, shown_block
from ..editing.designs import paint_of
from .base import BlockOperator, LongOperator, Operator, chosen_path
from .interlocking import tested_root

_FORMATS = [
    ("3MF", "3MF", "For slicers. It knows its unit"),
    ("STL", "STL", "For any slicer, in millimetres"),
    ("OBJ", "OBJ", "In millimetres, with an object for each copy"),
    ("GLB", "glTF Binary", "For viewers, in colour and at its real size"),
    ("GLTF", "glTF Text", "The same as JSON"),
    ("SVG", "SVG", "A plane group's tiles as a drawing, to cut or to print"),
    ("PNG", "PNG", "A plane tiling as a seamless texture, or as a picture"),
    ("PLY", "PLY", "One mesh with its colours at the vertices"),
]

_PARTS = [
    ("AUTO", "Auto", "The assembly if there is one, or else the block"),
    ("BLOCK", "One Block", "The block, and its mirror image in a second file if that is needed"),
    ("ASSEMBLY", "Assembled", "Every copy in its place, as a part of its own"),
    ("MERGED", "One Solid", "All the copies united, with no inner faces"),
    ("REPEAT", "Seamless Repeat", "A rectangle of a plane group's pattern, as SVG or PNG"),
    ("PLATES", "Loose on Plates", "Every copy laid out to print or cut, with a file for each plate"),
    ("PICTURE", "Picture", "A plane tiling with its colours, paint and ink, as SVG or PNG"),
]

_DRAWINGS = ("SVG", "PNG")


_HANDY, _LARGEST_HANDY = 30, 100
"""In millimetres: the size that the dialog offers for a block that is larger than a hand in the scene."""


def _format_of(path: Path) -> str | None:
    return next((name for name, *_ in _FORMATS if name == path.suffix[1:].upper()), None)


def _design(context: Context) -> Design:
    if root := tested_root(context):
        return as_design(assembly_of(root, in_world=True))
    owner = BlockOperator.block_object(context)
    return Design(shown_block(owner.data).block, None, crystal_to_world(owner))


def _looks(context: Context, has_ink: bool | None) -> dict[str, Any]:
    """The assembly's colours, as arguments of `export`; and its ink, unless the file can have none."""
    root = tested_root(context)
    looks: dict[str, Any] = {"ink": 0} if has_ink is False else {}
    if root and not root.crystfd.is_placed:
        settings = root.crystfd.assembly
        looks |= {"colour": None if settings.colour == "TARGET" else settings.colour, "palette": settings.palette}
        if has_ink and settings.ink:
            looks |= {"ink": settings.ink_width, "ink_colour": hex_code(np.array(settings.ink_colour))}
    return looks


def _with_paint(context: Context, design: Design) -> Design:
    root = tested_root(context)
    if root and root.crystfd.is_placed:
        return design
    data = root.crystfd.assembly.data if root else BlockOperator.block_object(context).data
    return replace(design, paint=paint_of(data, as_shown=True))


def _modified(context: Context, design: Design) -> Modified | None:
    """The block under its modifiers; if it is out of sight, as its copies show it."""
    root = tested_root(context)
    if root and root.crystfd.is_placed:
        return None
    owner = root.crystfd.assembly.source if root else BlockOperator.block_object(context)
    found = owner and modified_shape(context.evaluated_depsgraph_get(), owner, design.block)
    if found or not (root and (data := root.crystfd.assembly.modified)):
        return found
    mesh = Mesh(read_vertices(data), read_triangles(data)).transformed(np.linalg.inv(mesh_space(owner.data)))
    return Modified(mesh, "its modifiers") if is_another_solid(mesh, design.block) else None


class CRYSTFD_OT_export(LongOperator, ExportHelper):
    """Write the block or its assembly to print or cut, at a size in millimetres and with a clearance; or a picture"""

    bl_idname = "crystfd.export"
    bl_label = "Export"
    bl_options = set()

    filepath: StringProperty(name="File Path", description="The file to write", subtype="FILE_PATH")
    filter_glob: StringProperty(default="*.3mf;*.stl;*.obj;*.glb;*.gltf;*.svg", options={"HIDDEN"})
    file_format: EnumProperty(name="Format", description="Used if the file's name does not end in one", items=_FORMATS)
    parts: EnumProperty(name="Parts", description="What to write", items=_PARTS)
    size: FloatProperty(
        name="Size (mm)", description="The block's longest side. 0 keeps the size that it has in the scene", min=0
    )
    clearance: FloatProperty(name="Clearance (mm)", description="The gap between two neighbours", min=0, step=5)
    use_modifiers: BoolProperty(
        name="Modifiers", description="Write the block as its modifiers, such as Bevel, show it", default=True
    )
    bed: FloatVectorProperty(
        name="Bed (mm)",
        description="The width and depth of a plate or sheet",
        size=2,
        min=1,
        default=DEFAULT_BED,
        step=100,
        precision=0,
    )
    kerf: FloatProperty(
        name="Kerf (mm)", description="The width of the cut. Outlines move out by half of it", min=0, step=1
    )
    keep_pose: BoolProperty(
        name="Keep Pose", description="Leave a block on its own axes, and not on the side that needs the least support"
    )
    use_ink: BoolProperty(
        name="Ink", description="Draw a line round each tile: the assembly's ink, or else a thin dark one", default=True
    )
    pixels: IntProperty(
        name="Pixels", description="Along the longer side", default=DEFAULT_PIXELS, min=1, max=MAX_PIXELS
    )

    @property
    def filename_ext(self) -> str:
        return f".{self.file_format.lower()}"

    @classmethod
    def obstacle(cls, context: Context) -> str | None:
        return Operator.obstacle(context) if tested_root(context) else BlockOperator.obstacle(context)

    def invoke(self, context: Context, event: Any) -> Status:
        def measure() -> None:
            self._own_size = longest_side(_design(context)) * millimetres_per_unit(context)

        self._format = self.file_format
        if "CANCELLED" in self.attempt(context, measure):
            return {"CANCELLED"}
        if not self.properties.is_property_set("size") and self._own_size > _LARGEST_HANDY:
            self.size = _HANDY
        self.filter_glob = ";".join(f"*.{name.lower()}" for name, *_ in _FORMATS)
        return ExportHelper.invoke(self, context, event)

    def draw(self, context: Context) -> None:
        layout: Layout = self.layout
        layout.use_property_split = True
        layout.use_property_decorate = False
        fields = ["file_format", "parts", "size", "clearance", *self._settings(self.file_format), "use_modifiers"]
        if self._is_picture(self.file_format):
            fields[-1] = "use_ink"
        draw_fields(layout, self, fields)
        if hasattr(self, "_own_size"):
            layout.label(text=f"In the scene it is {self._own_size:.5g} mm", icon="INFO")

    def _settings(self, file_format: str | None) -> dict[str, Any]:
        """Those that bear on the format and the parts. The dialog remembers the others, but does not show them."""
        settings: dict[str, Any] = {"bed": tuple(self.bed)} if self.parts == "PLATES" else {}
        if file_format == "PNG":
            return {"pixels": self.pixels}
        if file_format == "SVG":
            return settings if self._is_picture(file_format) else settings | {"kerf": self.kerf}
        is_laid = self.parts == "PLATES" or (self.parts in ("AUTO", "BLOCK") and file_format not in ("GLB", "GLTF"))
        return settings | {"keep_pose": self.keep_pose} if is_laid else settings

    def _is_picture(self, file_format: str | None) -> bool:
        return file_format == "PNG" or (file_format == "SVG" and self.parts in ("REPEAT", "PICTURE"))

    def check(self, context: Context) -> bool:  # type: ignore[override]
        """Keep the name's ending and the format alike, whichever was changed."""
        path = Path(self.filepath)
        before = (self.filepath, self.file_format)
        typed = _format_of(path)
        if typed and self.file_format == getattr(self, "_format", self.file_format):
            self.file_format = typed
        elif path.name:
            self.filepath = str(path.with_suffix(self.filename_ext) if typed else f"{path}{self.filename_ext}")
        self._format = self.file_format
        return before != (self.filepath, self.file_format)

    def execute(self, context: Context) -> Status:
        return LongOperator.invoke(self, context, None) if self.options.is_invoke else super().execute(context)

    def prepare(self, context: Context) -> Work:
        path = chosen_path(self)
        design = _with_paint(context, _design(context))
        unit = millimetres_per_unit(context)
        if not _format_of(path):
            path = path.with_name(path.name + self.filename_ext)
        size = self.size or None
        clearance = self.clearance
        parts = None if self.parts == "AUTO" else self.parts
        modified = _modified(context, design)
        is_used = self.use_modifiers and _format_of(path) not in _DRAWINGS
        surface = modified.mesh if modified and is_used else None
        self._remark = f" It is written {'with' if is_used else 'without'} {modified.names}." if modified else ""
        self._remark += " Its copies may no longer fit exactly." if surface else ""
        settings = self._settings(_format_of(path))
        is_picture = self._is_picture(_format_of(path))
        settings |= _looks(context, self.use_ink if is_picture else None)
        is_repeat = self.parts == "REPEAT" or (self.parts == "AUTO" and _format_of(path) == "PNG")
        if is_repeat and settings.get("colour") in ("SHELL", "HEIGHT"):
            del settings["colour"]
            self._remark += " The assembly's colours never repeat, so it has others."
        return partial(export, design, path, size, clearance, parts, unit=unit, surface=surface, **settings)

    def finish(self, context: Context, done: Export) -> str:
        for note in done.notes:
            self.report({"WARNING"}, note)
        return f"{done}{self._remark}"


CLASSES = (CRYSTFD_OT_export,)
