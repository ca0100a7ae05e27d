"""Choose a group by its picture. `scripts/make_group_pictures.py` draws those in `groups`."""

from functools import lru_cache
from typing import Any

from bpy.props import EnumProperty

from ...core.addon import Entry, catalogue, named_entry
from ..blender.types import Context, Layout
from ..blocks.props import browsed_groups
from ..state import state
from . import FOLDER, thumbnail

_ANY = ("ANY", "Any", "Try every group", "QUESTION", 0)
_OTHER = ("OTHER", "Other", "A group that is typed or read from a file has no picture", "QUESTION", 0)

_KEY = "Warm colours are turned copies, and cool ones are mirror images"


@lru_cache(maxsize=16)
def entry_of(text: str) -> Entry | None:
    """Of a group's field, which is read at every redraw."""
    return named_entry(text)


def _number(entry: Entry | None) -> int:
    return catalogue().index(entry) + 1 if entry else 0


def _item(entry: Entry) -> tuple[str, str, str, int, int]:
    items = state.interface.group_items
    if entry.label not in items:
        icon = thumbnail(FOLDER / "groups" / f"{entry.dimension}d-{entry.number}.jpg")
        text = f"{entry.symbol}: {entry.moves}; {entry.traits}. {_KEY}"
        items[entry.label] = (entry.symbol, entry.name, text, icon, _number(entry))
    return items[entry.label]


def _freest_first(entry: Entry) -> tuple[int | bool, ...]:
    return entry.dimension, not entry.deformable, entry.mirror_faces, entry.needs_mirror_image, entry.number


def picture_field(may_be_empty: bool = False) -> Any:
    """It stores nothing: it reads and writes the field `group` beside it."""

    def items(self: Any, context: Context) -> list[tuple[str, str, str, Any, int]]:
        chosen = entry_of(self.group)
        offered = {*(browsed_groups(context) if context else catalogue()), *filter(None, [chosen])}
        first = [_OTHER] if self.group and not chosen else [_ANY] if may_be_empty or not chosen else []
        return [*first, *map(_item, sorted(offered, key=_freest_first))]

    def choose(self: Any, number: int) -> None:
        if number == _number(entry_of(self.group)):  # A setting that was typed stays.
            return
        self.group = catalogue()[number - 1].symbol if number else ""

    return EnumProperty(
        name="Pattern",
        description="How the copies fit together. Click to choose by picture",
        items=items,
        get=lambda self: _number(entry_of(self.group)),
        set=choose,
        options={"SKIP_SAVE"},
    )


def draw_picture(layout: Layout, owner: Any) -> Layout:
    """Returns the column beside it."""
    split = layout.split(factor=0.36)
    split.template_icon_view(owner, "group_picture", show_labels=True, scale=3.2, scale_popup=6)
    column = split.column(align=True)
    entry = entry_of(owner.group)
    column.label(text=entry.summary if entry else "Your own group" if owner.group else "Any pattern")
    return column
