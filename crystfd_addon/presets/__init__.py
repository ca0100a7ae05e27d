"""Ready-made designs with thumbnails. `scripts/make_presets.py` writes the files in this folder."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import bpy.utils.previews

from ..state import state

FOLDER = Path(__file__).parent

CURVED = "CURVED_P23"


@cache
def presets() -> dict[str, dict[str, Any]]:
    """Each has a "label", a "text", and for its tiling the arguments of Assemble as "rule", unless it has its own.

    Some have "looks": settings for that assembly.
    """
    return json.loads((FOLDER / "index.json").read_text(encoding="utf-8"))


def preset_file(name: str, suffix: str) -> Path:
    return FOLDER / f"{name.lower()}{suffix}"


def thumbnail(path: Path) -> int:
    """Its icon, to be asked for once. Blender reads the file when it is first shown."""
    if state.interface.thumbnails is None:
        state.interface.thumbnails = bpy.utils.previews.new()
    return state.interface.thumbnails.load(path.name, str(path), "IMAGE").icon_id


def preset_items(self: Any, context: Any) -> list[tuple[str, str, str, int, int]]:
    interface = state.interface
    if not interface.preset_items:
        for number, (name, preset) in enumerate(presets().items()):
            icon = thumbnail(preset_file(name, ".jpg"))
            interface.preset_items.append((name, preset["label"], preset["text"], icon, number))
    return interface.preset_items


def forget_thumbnails() -> None:
    if state.interface.thumbnails is not None:
        bpy.utils.previews.remove(state.interface.thumbnails)
