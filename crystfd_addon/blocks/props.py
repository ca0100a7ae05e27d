"""Group, point and lattice fields, as both the sidebar and the redo panel show them."""

from typing import Any

from bpy.props import BoolProperty, FloatProperty, StringProperty

from ...core import Group
from ...core.addon import Entry, browse
from ..blender.types import Context, Layout

PARAMETERS = ("a", "b", "c", "alpha", "beta", "gamma")

POINT_HELP = "The point whose cell is the block, in lattice coordinates such as 1/4 1/8 1/4"

_ANGLES = {"alpha": ("α", "b and c"), "beta": ("β", "a and c"), "gamma": ("γ", "a and b")}


def group_field(**options: Any) -> Any:
    return StringProperty(
        name="Group",
        description="The symmetry by which the copies fit together. Search the list, or type any symbol or triplets",
        search=search_groups,
        search_options={"SUGGESTION"},
        **options,
    )


def browsed_groups(context: Context) -> list[Entry]:
    """Those that pass the sidebar's filters."""
    settings = context.scene.crystfd
    system = None if settings.system == "ALL" else settings.system.lower()
    return browse(system, settings.no_mirror_image, settings.deformable, settings.mirror_faces)


def search_groups(self: Any, context: Context, text: str) -> list[tuple[str, str]]:
    """Blender filters these by what is typed. Number and system are in the text so that they can be searched."""
    return [(entry.label, f"{entry.moves.capitalize()}; {entry.traits}") for entry in browsed_groups(context)]


def thickness_field(**options: Any) -> Any:
    description = "The height of a plane group's slab"
    return FloatProperty(name="Thickness", description=description, soft_min=0.005, step=1, precision=3, **options)


def stamp_field(name: str, **options: Any) -> Any:
    description = {
        "carve": "Make a dent where the stamp is, and the bulge on the partner face",
        "trim": "Cut the stamp back to where it no longer meets its own copies",
    }
    return BoolProperty(name=name.title(), description=description[name], **options)


def special_field(**options: Any) -> Any:
    return BoolProperty(
        name="Allow on Axis",
        description="Accept a point on an axis or mirror. Its larger cell fills space but cannot be deformed",
        **options,
    )


def parameter_options(name: str) -> dict[str, Any]:
    """Angles are plain degrees: radians in float32 would not give back exactly 60 or 120."""
    if name in _ANGLES:
        letter, axes = _ANGLES[name]
        description = f"The angle between the lattice's axes {axes}, in degrees"
        return {
            "name": f"Angle {letter}",
            "description": description,
            "soft_min": 20,
            "soft_max": 160,
            "step": 50,
            "precision": 2,
        }
    description = f"The length of the lattice's axis {name}: how far the pattern runs before it repeats"
    return {"name": f"Length {name}", "description": description, "soft_min": 0.05, "step": 1, "precision": 3}


def lattice_fields(group: Group) -> list[str]:
    """Only the parameters that the group leaves free, and a slab's thickness."""
    if group.dimension > 3:
        return []
    return [*group.free_parameters, "thickness"] if group.dimension == 2 else list(group.free_parameters)


def draw_fields(layout: Layout, owner: Any, names: list[str]) -> None:
    column = layout.column(align=True)
    for name in names:
        column.prop(owner, name)
