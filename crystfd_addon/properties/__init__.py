"""What CrystFD stores in a .blend file, and the fields that edit it."""

import contextlib
from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    IntVectorProperty,
    PointerProperty,
    StringProperty,
)

from ...core import BlockError, Cell, CrystFDError, dirichlet_cell, load_group
from ...core.addon import MAX_PIECES, SYSTEMS, format_numbers, lattice_in_scene
from ..assemblies.hand_edits import record_edits
from ..assemblies.props import field as assembly_field
from ..assemblies.storage import roots_of
from ..blender.units import millimetres_per_unit
from ..blocks.neighbour_preview import place_ring, rings_of
from ..blocks.paint import set_canvas_alpha
from ..blocks.props import POINT_HELP, group_field, parameter_options, special_field, stamp_field, thickness_field
from ..blocks.read import shown_base, shown_block
from ..blocks.sculpts import read_sculpt, rewrite_pairing
from ..blocks.slices import is_slice, replace_cell, stored_cell
from ..blocks.status import set_note
from ..blocks.storage import stored_block
from ..blocks.write import show_final
from ..editing import changes
from ..editing.painting import update_paint
from ..growing.settings import CRYSTFD_PG_growing
from ..live import undo
from ..presets import preset_items
from ..presets.group_pictures import picture_field
from . import assembly as assembly_settings
from .assembly import touch

_KINDS = {
    "triclinic": "Solid: No Turns",
    "monoclinic": "Solid: Leaning",
    "orthorhombic": "Solid: Brick-Like",
    "tetragonal": "Solid: Square",
    "trigonal": "Solid: Triangular",
    "hexagonal": "Solid: Six-Sided",
    "cubic": "Solid: Cubic",
    "plane": "Flat",
}
"""The crystal systems, by the look of their lattices."""


def _noting(change: Callable[[Any, Any], None]) -> Callable[[Any, Any], None]:
    """A setter for a block's field. A value that gives no block leaves it as it was, with a note in the panel."""

    def setter(self: Any, value: Any) -> None:
        undo.note_edit_under_way()
        try:
            record_edits(roots_of(self.id_data))
            change(self.id_data, value)
        except CrystFDError as error:
            set_note(self.id_data, str(error))

    return setter


def _reading(read: Callable[[Any], Any], otherwise: Any) -> Callable[[Any], Any]:
    """A getter for a block's field. Blender also calls it on meshes that are no block."""

    def getter(self: Any) -> Any:
        try:
            return read(stored_block(self.id_data)) if self.is_block else otherwise
        except CrystFDError:
            return otherwise

    return getter


def _updating(change: Callable[[Any], None]) -> Callable[[Any, Any], None]:
    setter = _noting(lambda data, _: change(data) if data.crystfd.is_block else None)
    return lambda self, context: setter(self, None)


def _tie_walls(data: Any) -> None:
    if data.crystfd.editable and not data.is_editmode and (sculpt := read_sculpt(data)):
        rewrite_pairing(data, sculpt)


def _show_flat(data: Any) -> None:
    shown = shown_block(data)
    show_final(data, shown.block, shown.to_mesh)


def _show_own_colours(data: Any) -> None:
    set_canvas_alpha(data)
    update_paint(data)


def _spread_rings(data: Any) -> None:
    for ring in rings_of(data):
        place_ring(ring, stored_block(data), shown_base(data).to_mesh)


def _set_group(data: Any, name: str) -> None:
    if name != data.crystfd.group:
        if changes.has_work(data):
            raise BlockError(
                "Another group would discard this block's shape and copies. Press Start Again if you want that."
            )
        changes.change_group(data, load_group(name))


def _slice_field(name: str, read: Callable[[Cell], str], remake: Callable[[Cell, str], Cell], description: str) -> Any:
    def get(self: Any) -> str:
        with contextlib.suppress(CrystFDError):
            return read(stored_cell(self.id_data.data)) if is_slice(self.id_data) else ""
        return ""

    def set_text(self: Any, text: str) -> None:
        obj = self.id_data
        if is_slice(obj):
            try:
                replace_cell(obj, remake(stored_cell(obj.data), text))
            except CrystFDError as error:
                set_note(obj.data, str(error))

    return StringProperty(name=name, description=description, get=get, set=set_text)


def _on_lattice(cell: Cell, text: str) -> Cell:
    lattice = lattice_in_scene(text, millimetres_per_unit(bpy.context))
    return dirichlet_cell(cell.group.with_lattice(lattice), cell.point, allow_special=True)


def _parameter(name: str) -> Any:
    def change(data: Any, value: float) -> None:
        changes.reshape(data, group=stored_block(data).group.with_parameters(**{name: value}))

    return FloatProperty(
        **parameter_options(name),
        get=_reading(lambda block: block.group.parameters.get(name, 0), 0),
        set=_noting(change),
        options=set(),
    )


class CRYSTFD_PG_mesh(bpy.types.PropertyGroup):
    """A block or a 4D slice. The fields with getters store nothing: they read and rewrite the design."""

    is_block: BoolProperty(options={"HIDDEN"})
    design: StringProperty(options={"HIDDEN"})
    note: StringProperty(options={"HIDDEN"})
    note_code: IntProperty(description="What the note is about, as `blocks.status.Note`", options={"HIDDEN"})
    is_slice: BoolProperty(options={"HIDDEN"})
    cut_at: StringProperty(options={"HIDDEN"})
    allow_special: special_field(options=set())

    digest: StringProperty(
        description="Names the design, so that it need not be read to be recognised", options={"HIDDEN"}
    )
    editable: BoolProperty(options={"HIDDEN"})
    stamps: StringProperty(description="An editable block's stamps, as in a design file", options={"HIDDEN"})
    status: StringProperty(description="Whether an editable block tiles, or why not", options={"HIDDEN"})
    status_code: IntProperty(description="The same, as `blocks.status.Status`", options={"HIDDEN"})
    holder: PointerProperty(
        type=bpy.types.Object, description="Holds the final shape, if that is not this mesh", options={"HIDDEN"}
    )
    sculpted: BoolProperty(description="Whether the artist has been to that step", options={"HIDDEN"})
    own_look: BoolProperty(options={"HIDDEN"})
    canvas: PointerProperty(type=bpy.types.Image, description="The block's paint", options={"HIDDEN"})
    normal_map: PointerProperty(type=bpy.types.Image, description="A grown block's fine relief", options={"HIDDEN"})
    has_drawing: BoolProperty(description="Whether the canvas has colours where it is clear", options={"HIDDEN"})
    own_colours: BoolProperty(
        name="Drawing's Own Colours",
        description="Show a grown tile's drawing whole. Otherwise each copy's colour takes the place of its main one",
        update=_updating(_show_own_colours),
        options=set(),
    )
    upright: BoolProperty(
        name="Top Follows Bottom",
        description="Keep an outline's walls upright. Turn it off to give the top and the bottom different outlines",
        default=True,
        update=_updating(_tie_walls),
        options=set(),
    )
    adds_detail: BoolProperty(
        name="Add Detail", description="Refine the mesh under each stroke, to suit the brush's size", options=set()
    )
    flat: BoolProperty(
        name="Flat Tile",
        description="Show a plane group's block with no thickness",
        update=_updating(_show_flat),
        options=set(),
    )
    spread: FloatProperty(
        name="Spread",
        description="How far the neighbours stand back",
        default=0.8,
        min=0,
        soft_max=2,
        update=_updating(_spread_rings),
        options=set(),
    )
    group: group_field(get=_reading(lambda block: block.group.symbol, ""), set=_noting(_set_group))
    group_picture: picture_field()
    point: StringProperty(
        name="Point",
        description=POINT_HELP,
        get=_reading(lambda block: format_numbers(block.cell.point) if block.cell else "", ""),
        set=_noting(lambda data, text: changes.reshape(data, point=text)),
    )
    thickness: thickness_field(
        get=_reading(lambda block: block.thickness or 0, 0),
        set=_noting(lambda data, value: changes.reshape(data, thickness=value)),
        options=set(),
    )
    a: _parameter("a")
    b: _parameter("b")
    c: _parameter("c")
    alpha: _parameter("alpha")
    beta: _parameter("beta")
    gamma: _parameter("gamma")


class CRYSTFD_PG_object(bpy.types.PropertyGroup):
    """A stamp, a point's handle, an assembly or a copy in one, or a 4D slice."""

    home: StringProperty(description="The exact point at which a handle was last put", options={"HIDDEN"})
    offset: FloatProperty(
        update=touch, name="Offset", description="Where the slice lies along the fourth axis", step=1, precision=3
    )
    pieces: IntProperty(
        update=touch,
        name="Pieces",
        description="About how many pieces to show",
        default=100,
        min=1,
        soft_max=1000,
        max=MAX_PIECES,
    )
    gap: FloatProperty(
        update=touch,
        name="Gap",
        description="Shrink each piece by this share",
        default=0.08,
        min=0,
        max=0.95,
        subtype="FACTOR",
    )
    point: _slice_field(
        "Point",
        lambda cell: format_numbers(cell.point),
        lambda cell, text: dirichlet_cell(cell.group, text or None, len(cell.stabiliser) > 1),
        "The point whose cell tiles, in four lattice coordinates",
    )
    lattice: _slice_field(
        "Lattice",
        lambda cell: " ".join(f"{x:.7g}" for x in cell.group.parameters.values()),
        _on_lattice,
        "The lengths a b c d, then the angles ab ac ad bc bd cd in degrees",
    )

    stamp: StringProperty(options={"HIDDEN"})
    carve: stamp_field("carve", update=touch, options=set())
    trim: stamp_field("trim", update=touch, options=set())
    is_ring: BoolProperty(options={"HIDDEN"})
    is_copy: BoolProperty(options={"HIDDEN"})
    element: IntVectorProperty(size=4, options={"HIDDEN"})
    is_placed: BoolProperty(description="Whether it is the root of an assembly from elsewhere", options={"HIDDEN"})
    is_instancer: BoolProperty(options={"HIDDEN"})
    is_ink: BoolProperty(options={"HIDDEN"})
    is_covered: BoolProperty(
        description="Whether this block is a wire because a copy is in its place", options={"HIDDEN"}
    )
    offer: IntProperty(description="A grown block's rank, until one is picked", options={"HIDDEN"})
    likeness: FloatProperty(description="A grown block's intersection over union with its shape", options={"HIDDEN"})
    serial: IntProperty(description="Not 0 on an assembly's root", options={"HIDDEN"})
    assembly: PointerProperty(type=assembly_settings.CRYSTFD_PG_assembly)


class CRYSTFD_PG_scene(bpy.types.PropertyGroup):
    """The sidebar's settings."""

    preset: EnumProperty(name="Preset", description="Click for more ready-made blocks", items=preset_items)
    group: group_field(default="P23")
    group_picture: picture_field()
    system: EnumProperty(
        name="Kind",
        description="Offer only the patterns of one kind",
        items=[("ALL", "Flat and Solid", "Plane groups and space groups")]
        + [(name.upper(), _KINDS[name], f"Only the {name} groups") for name in SYSTEMS],
    )
    no_mirror_image: BoolProperty(
        name="Needs No Mirror Image", description="List only groups in which every copy is the same block, turned"
    )
    deformable: BoolProperty(name="Can Be Sculpted", description="Leave out the groups bounded by mirrors alone")
    mirror_faces: BoolProperty(
        name="Has Flat Mirror Faces", description="List only groups in which some faces lie in mirrors and stay flat"
    )
    show_pairs: BoolProperty(name="Pairs", description="Colour alike the faces that move together")
    show_guides: BoolProperty(
        name="Symmetry",
        description="Show mirrors as panes, inversion centres as stars, and axes tipped by a lens (2-fold) or polygon",
    )
    count: assembly_field("count")
    growing: PointerProperty(type=CRYSTFD_PG_growing)


OWNERS: dict[Any, Any] = {
    bpy.types.Mesh: CRYSTFD_PG_mesh,
    bpy.types.Object: CRYSTFD_PG_object,
    bpy.types.Scene: CRYSTFD_PG_scene,
}
CLASSES = (*assembly_settings.CLASSES, CRYSTFD_PG_growing, *OWNERS.values())
