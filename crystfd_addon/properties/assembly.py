"""What an assembly's root stores."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ...core.addon import MAX_INK, PALETTES
from ..assemblies.access import result_of
from ..assemblies.props import SIDES, field
from ..blender.mesh_io import may_show_surface
from ..live import undo


def touch(self: Any, context: Any) -> None:
    """A field's callback, which has the tick look at its object."""
    undo.note_edit_under_way()
    self.id_data.update_tag()


def _retarget(self: Any, context: Any) -> None:
    self.id_data.crystfd.assembly.reread = True
    touch(self, context)


def _found(self: Any, name: str) -> str:
    """Of the last test, for as long as it holds."""
    return getattr(result_of(self.id_data), name, "")


def _can_be_target(self: Any, obj: Any) -> bool:
    return may_show_surface(obj) and not (obj.crystfd.is_copy or obj.crystfd.is_instancer or obj.crystfd.is_ink)


_LIVE: dict[str, Any] = {"update": touch, "options": set()}
_HIDDEN: dict[str, Any] = {"options": {"HIDDEN"}}


class CRYSTFD_PG_target(bpy.types.PropertyGroup):
    object: PointerProperty(
        type=bpy.types.Object, name="Target", description="The shape to fill", poll=_can_be_target, update=_retarget
    )


class CRYSTFD_PG_assembly(bpy.types.PropertyGroup):
    rule: field("rule", **_LIVE)
    shells: field("shells", **_LIVE)
    cells: field("cells", **_LIVE)
    radius: field("radius", **_LIVE)
    plane: field("plane", **_LIVE)
    thickness: field("thickness", **_LIVE)
    width: field("width", **_LIVE)
    elements: field("elements", **_LIVE)
    measure: field("measure", **_LIVE)
    count: field("count", **_LIVE)
    size: field("size", **_LIVE)
    skin: field("skin", **_LIVE)
    connected: field("connected", **_LIVE)
    turn: field("turn", **_LIVE)
    part: field("part", update=_retarget)
    targets: CollectionProperty(type=CRYSTFD_PG_target)
    within: PointerProperty(
        type=bpy.types.Object,
        name="Within",
        description="Fill only the part of the target that is inside this object",
        poll=_can_be_target,
        update=_retarget,
    )
    cosets: field("cosets", **_LIVE)
    handedness: field("handedness", **_LIVE)

    method: field("method", **_LIVE)
    hide_inner: field("hide_inner", **_LIVE)
    colour: EnumProperty(
        name="Colour",
        description="What decides each copy's colour",
        items=[
            ("NEIGHBOURS", "Neighbours Differ", "No two copies that share a face match"),
            ("COSET", "Way It Faces", "Copies that are turned the same way match"),
            ("HANDEDNESS", "Mirror Images", "One colour for the block, and one for its mirror image"),
            ("SHELL", "Shell", "By the number of steps from the block, or from the middle"),
            ("HEIGHT", "Height", "From the bottom to the top"),
            ("TARGET", "Target's Own", "The target's colour attribute, image texture or material colour"),
            (
                "PERFECT",
                "Symmetric",
                "As Escher's: neighbours differ, in the fewest colours that every symmetry only swaps",
            ),
        ],
        **_LIVE,
    )
    palette: EnumProperty(
        name="Palette", description="A set of colours", items=[(n.upper(), n.title(), "") for n in PALETTES], **_LIVE
    )
    use_material: BoolProperty(
        name="Block's Material",
        description="Show the block's own material, in which an Attribute node can read each copy's crystfd_colour",
        default=True,
        **_LIVE,
    )
    ink: BoolProperty(name="Ink", description="Draw a line where copies meet", **_LIVE)
    ink_width: FloatProperty(
        name="Width",
        description="Of the ink's line, in block sizes",
        default=0.025,
        min=0.001,
        max=MAX_INK,
        soft_max=0.15,
        step=0.1,
        precision=3,
        **_LIVE,
    )
    ink_colour: FloatVectorProperty(
        name="Ink Colour", description="Of the line", subtype="COLOR", default=(0.01, 0.01, 0.01), min=0, max=1, **_LIVE
    )
    cut_from: EnumProperty(
        name="Cut From",
        description="The side that the cut starts at",
        items=[(s, s.title(), "") for s in SIDES],
        **_LIVE,
    )
    build_from: EnumProperty(
        name="Build From",
        description="Where the build-up starts",
        items=[("BOTTOM", "Bottom", "Layer by layer"), ("MIDDLE", "Middle", "Outward from the middle")],
        **_LIVE,
    )
    highlight: BoolProperty(
        name="Highlight", description="Colour the frame blue, and loose copies red, in place of the looks", **_LIVE
    )

    data: PointerProperty(type=bpy.types.Mesh, description="The block", **_HIDDEN)
    source: PointerProperty(type=bpy.types.Object, description="The block's object, perhaps in no scene", **_HIDDEN)
    mirror: PointerProperty(type=bpy.types.Mesh, description="The mesh of linked mirror images", **_HIDDEN)
    modified: PointerProperty(type=bpy.types.Mesh, description="The block under its modifiers", **_HIDDEN)
    ink_object: PointerProperty(type=bpy.types.Object, **_HIDDEN)
    chosen: StringProperty(description="The elements that the rule gave, packed", **_HIDDEN)
    tints: StringProperty(description="The target's colour at each of those, packed", **_HIDDEN)
    added: StringProperty(**_HIDDEN)
    removed: StringProperty(**_HIDDEN)
    frame: StringProperty(**_HIDDEN)
    verdict: StringProperty(get=lambda self: _found(self, "kind"), **_HIDDEN)
    verdict_text: StringProperty(get=lambda self: _found(self, "text"), **_HIDDEN)
    found_kind: StringProperty(**_HIDDEN)
    found_text: StringProperty(**_HIDDEN)
    found: StringProperty(description="The loose copies and their travel, packed", **_HIDDEN)
    found_for: StringProperty(description="The state in which they were found", **_HIDDEN)
    shown: StringProperty(description="The elements that were last given an object or an instance", **_HIDDEN)
    matrices: StringProperty(description="As `assemblies.storage.Spaces`", **_HIDDEN)
    probes: StringProperty(description="Where a few linked copies were put", **_HIDDEN)
    chosen_for: StringProperty(description="The rule, block and target that the elements were chosen for", **_HIDDEN)
    declined: StringProperty(description="The same, for a choice that failed or was stopped", **_HIDDEN)
    shown_for: StringProperty(**_HIDDEN)
    inked_for: StringProperty(**_HIDDEN)
    placed_for: StringProperty(**_HIDDEN)
    reread: BoolProperty(description="Whether the target's mesh may have changed", **_HIDDEN)
    around: BoolProperty(description="Whether it was built around the block", **_HIDDEN)
    stands_in: BoolProperty(description="Whether the block is shown in place of its own copy", **_HIDDEN)
    covers_block: BoolProperty(description="Whether one of its copies is where the block is", **_HIDDEN)
    total: IntProperty(description="The number of copies", **_HIDDEN)
    drawn: IntProperty(description="How many have an object or an instance", **_HIDDEN)
    likeness: FloatProperty(**_HIDDEN)
    note: StringProperty(**_HIDDEN)
    look_note: StringProperty(**_HIDDEN)


CLASSES = (CRYSTFD_PG_target, CRYSTFD_PG_assembly)
