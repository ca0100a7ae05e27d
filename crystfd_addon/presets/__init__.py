"""Ready-made designs with thumbnails. `scripts/make_presets.py` writes the files in this folder."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import bpy.utils.previews

FOLDER = Path(__file__).parent

CURVED = "CURVED_P23"

_previews: list[Any] = []
_items: list[tuple[str, str, str, int, int]] = []
"""Blender needs them kept."""


@cache
def presets() -> dict[str, dict[str, Any]]:
    """Each has a "label", a "text", and for its tiling the arguments of Assemble as "rule", unless it has its own."""
    return json.loads((FOLDER / "index.json").read_text(encoding="utf-8"))


def preset_file(name: str, suffix: str) -> Path:
    return FOLDER / f"{name.lower()}{suffix}"


def preset_items(self: Any, context: Any) -> list[tuple[str, str, str, int, int]]:
    """The thumbnails are loaded when they are first shown."""
    if not _items:
        _previews.append(loaded := bpy.utils.previews.new())
        for number, (name, preset) in enumerate(presets().items()):
            icon = loaded.load(name, str(preset_file(name, ".jpg")), "IMAGE").icon_id
            _items.append((name, preset["label"], preset["text"], icon, number))
    return _items


def forget_thumbnails() -> None:
    _items.clear()
    while _previews:
        bpy.utils.previews.remove(_previews.pop())
