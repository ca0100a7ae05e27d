"""The search's settings, which the sidebar and the operator share."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ...core.addon import DEFAULT_SECONDS, MAX_BEND
from ..blocks.props import search_groups
from ..presets.group_pictures import picture_field

VIEWS = {
    "TOP": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "FRONT": ((1, 0, 0), (0, 0, 1), (0, -1, 0)),
    "SIDE": ((0, 1, 0), (0, 0, 1), (1, 0, 0)),
}
"""Right, up, and toward the viewer."""


class Settings:
    view: EnumProperty(
        name="Make",
        description="Whether to fill space or the plane",
        items=[("SOLID", "A Solid Block", "Fill space. A flat shape, such as text or an image, gives a tile anyway")]
        + [(name, f"A Tile, from the {name.title()}", "Fill the plane with the silhouette") for name in VIEWS],
    )
    seconds: FloatProperty(
        name="Seconds",
        description="How long it takes. A longer search finds a closer fit",
        default=DEFAULT_SECONDS,
        min=0.1,
        soft_min=10,
        soft_max=600,
        step=500,
        precision=0,
    )
    bend: FloatProperty(
        name="Bend",
        description="Let the shape bend by up to this many block sizes, so that it loses less to its neighbours",
        min=0,
        max=MAX_BEND - 1e-7,
        subtype="FACTOR",
        precision=2,
    )
    group: StringProperty(
        name="Group",
        description="Search only this group. Leave it empty to search all",
        search=search_groups,
        search_options={"SUGGESTION"},
    )
    no_mirror_image: BoolProperty(
        name="No Mirror Image", description="Search only groups in which every copy is the same block, turned"
    )
    results: IntProperty(name="Results", description="How many blocks to choose from", default=4, min=1, max=12)
    seed: IntProperty(name="Seed", description="Each number gives another search")
    trials: IntProperty(
        name="Trials",
        description="Stop after this many trials and ignore the time, which repeats exactly. 0 goes by the time",
        min=0,
    )
    vertices: IntProperty(
        name="Vertices", description="About how many each block has. 0 chooses for you", min=0, soft_max=40_000
    )


class CRYSTFD_PG_growing(Settings, bpy.types.PropertyGroup):
    """As set in the sidebar."""

    group_picture: picture_field(may_be_empty=True)


def chosen(operator: Any, scene: Any) -> dict[str, Any]:
    """The operator's arguments, and the sidebar's settings for those that were not given."""
    given = {name: operator.properties.is_property_set(name, ghost=False) for name in Settings.__annotations__}
    return {name: getattr(operator if own else scene.crystfd.growing, name) for name, own in given.items()}
