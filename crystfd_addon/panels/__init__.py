"""The sidebar, with a module for each step in the order of work, and the entries in Blender's menus."""

from . import add, block, export, fill, grow, interlock, next_step, render, sculpt

CLASSES = tuple(
    panel
    for module in (next_step, add, block, sculpt, fill, render, interlock, export, grow)
    for panel in module.CLASSES
)
