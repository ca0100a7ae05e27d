"""Group, point and lattice fields, as both the sidebar and the redo panel show them."""

from typing import Any

from bpy.props import StringProperty

from ..core import Group
from ..core.groups.catalogue import catalogue
from .aliases import Context, Layout

PARAMETERS = ("a", "b", "c", "alpha", "beta", "gamma")

POINT_HELP = "The point whose cell is the block, in lattice coordinates such as 1/4 1/8 1/4"

_ANGLES = {"alpha": ("α", "b and c"), "beta": ("β", "a and c"), "gamma": ("γ", "a and b")}


def group_field(**options: Any) -> Any:
    return StringProperty(
        name="Group",
        description="The symmetry by which the copies fit together. Search by symbol, number or crystal system",
        search=search_groups,
        search_options={"SUGGESTION"},
        **options,
    )


def search_groups(self: Any, context: Context, text: str) -> list[tuple[str, str]]:
    """Blender filters these by what is typed. Number and system are in the text so that they can be searched."""
    return [(entry.label, f"{entry.operations} copies per lattice cell") for entry in catalogue()]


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


def draw_lattice(layout: Layout, owner: Any, group: Group) -> None:
    """Only the parameters that the group leaves free."""
    column = layout.column(align=True)
    for name in group.free_parameters:
        column.prop(owner, name)
