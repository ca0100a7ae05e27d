"""The fields that an assembly's root stores and that the operators take as arguments."""

from typing import Any

from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    IntVectorProperty,
    StringProperty,
)

AUTO_OBJECTS = 2000
"""Up to this many copies are linked objects, unless the artist says otherwise."""

MAX_OBJECTS = 50_000
"""Blender takes seconds over every change to a scene with more."""

INSTANCES_NOTE = "These are instances, which Blender's own exporters may leave out."

RULES = {
    "SHELLS": ("Shells", "The block's neighbours, their neighbours, and so on", ("shells",)),
    "CELLS": ("Box", "Whole lattice cells", ("cells",)),
    "BALL": ("Ball", "The copies within some distance of the block", ("radius",)),
    "LAYER": ("Layer", "A square plate along a lattice plane", ("plane", "thickness", "width")),
    "TRANSLATION_CELL": ("One Repeat", "One copy for each turn: a piece that repeats by shifts alone", ()),
    "ELEMENTS": ("Typed List", "The copies that you list, as elements of the group", ("elements",)),
    "HAND": ("By Hand", "Only the copies that you add, or that a design file lists", ()),
    "FILL": (
        "Fill",
        "Copies that together look like a target",
        ("measure", "count", "size", "skin", "connected", "turn", "part"),
    ),
}
"""A name, a description and the fields of each."""

SIDES = {
    "FRONT": (0, -1, 0),
    "BACK": (0, 1, 0),
    "LEFT": (-1, 0, 0),
    "RIGHT": (1, 0, 0),
    "TOP": (0, 0, 1),
    "BOTTOM": (0, 0, -1),
}

_IN_SIZES = "in block sizes"
_FIELDS: dict[str, tuple[Any, str, str, dict[str, Any]]] = {
    "rule": (EnumProperty, "Rule", "How to choose the copies", {"items": [(k, *v[:2]) for k, v in RULES.items()]}),
    "shells": (IntProperty, "Shells", "How many steps from the block", {"default": 2, "min": 0, "soft_max": 12}),
    "cells": (IntVectorProperty, "Cells", "Along a, b and c", {"default": (2, 2, 2), "min": 1, "soft_max": 12}),
    "radius": (FloatProperty, "Radius", f"Of the ball, {_IN_SIZES}", {"default": 4, "min": 0.01, "soft_max": 20}),
    "plane": (
        IntVectorProperty,
        "Plane",
        "Miller indices: 0 0 1 lies along a and b, and 1 1 1 cuts a corner off the lattice cell",
        {"default": (0, 0, 1), "soft_min": -6, "soft_max": 6},
    ),
    "thickness": (
        FloatProperty,
        "Thickness",
        f"Of the layer, {_IN_SIZES}",
        {"default": 1.5, "min": 0.01, "soft_max": 10},
    ),
    "width": (FloatProperty, "Width", f"Of the layer, {_IN_SIZES}", {"default": 10, "min": 0.01, "soft_max": 60}),
    "elements": (StringProperty, "Elements", "Triplets or words, as in x,y,z; -x,-y,z+1; r1*t2", {"default": "x,y,z"}),
    "measure": (
        EnumProperty,
        "By",
        "What to keep fixed",
        {"items": [("COUNT", "Count", "An exact number of copies"), ("SIZE", "Size", "Copies of a given size")]},
    ),
    "count": (IntProperty, "Copies", "The exact number of copies", {"default": 1323, "min": 1, "soft_max": 100_000}),
    "size": (
        FloatProperty,
        "Size",
        "The longest side of each copy",
        {"default": 0.2, "min": 0, "subtype": "DISTANCE", "step": 0.2, "precision": 4},
    ),
    "skin": (BoolProperty, "Skin Only", "Leave the inside empty. This also takes a single sheet", {}),
    "connected": (BoolProperty, "One Piece", "Join all copies face to face, with bridges between parts", {}),
    "turn": (BoolProperty, "Search Turns", "Turn the lattice where that gives a better likeness", {"default": True}),
    "part": (StringProperty, "Part", "Fill only the part of the target in this vertex group", {}),
    "cosets": (
        StringProperty,
        "Only Turns",
        "Keep copies turned in these ways, as in 0 2 5. The block's is 0",
        {},
    ),
    "handedness": (
        EnumProperty,
        "Mirror Images",
        "Keep or leave out the copies that are the block's mirror images",
        {
            "items": [
                ("BOTH", "Keep", "Keep all copies"),
                ("SAME", "Leave Out", "Keep the copies that are the block, turned"),
                ("MIRRORED", "Only Those", "Keep the block's mirror images"),
            ]
        },
    ),
    "hide_inner": (
        BoolProperty,
        "Leave Out Hidden",
        "Leave out the copies that others hide. They come back for a cut, a build-up or an exploded view",
        {},
    ),
    "method": (
        EnumProperty,
        "Show As",
        "What the copies are. Changing it converts them",
        {
            "items": [
                ("AUTO", "Auto", f"Objects up to {AUTO_OBJECTS:,} copies, and instances past that"),
                ("OBJECTS", "Objects", f"Linked objects, which can be selected one by one. Up to {MAX_OBJECTS:,}"),
                ("INSTANCES", "Instances", "One object of Geometry Nodes instances, which is much lighter"),
            ]
        },
    ),
}


def field(name: str, **options: Any) -> Any:
    kind, label, description, own = _FIELDS[name]
    return kind(name=label, description=description, **own | options)
