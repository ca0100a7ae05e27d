"""What CrystFD stores in a .blend file, and the fields that edit it."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import BoolProperty, FloatProperty, IntProperty, IntVectorProperty, StringProperty

from ..core import BlockError, CrystFDError, load_group
from ..core.numbers import format_numbers
from . import changes
from .blocks import stored_block
from .fields import POINT_HELP, group_field, parameter_options


def _noting(change: Callable[[Any, Any], None]) -> Callable[[Any, Any], None]:
    """A setter for a block's field. A value that gives no block leaves it as it was, with a note in the panel."""

    def setter(self: Any, value: Any) -> None:
        try:
            change(self.id_data, value)
        except CrystFDError as error:
            self.note = str(error)

    return setter


def _reading(read: Callable[[Any], Any], otherwise: Any) -> Callable[[Any], Any]:
    """A getter for a block's field. Blender also calls it on meshes that are no block."""

    def getter(self: Any) -> Any:
        try:
            return read(stored_block(self.id_data)) if self.is_block else otherwise
        except CrystFDError:
            return otherwise

    return getter


def _set_group(data: Any, name: str) -> None:
    if name != data.crystfd.group:
        if changes.has_work(data):
            raise BlockError("Another group would discard this block's shape and copies. Use Change Group.")
        changes.change_group(data, load_group(name))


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
    """A block. Only `is_block`, `design` and `note` are stored; the fields read and rewrite the design."""

    is_block: BoolProperty(options={"HIDDEN"})
    design: StringProperty(options={"HIDDEN"})
    note: StringProperty(options={"HIDDEN"})

    stamp_count: IntProperty(options={"HIDDEN"}, get=_reading(lambda block: len(block.stamps), 0))
    group: group_field(get=_reading(lambda block: block.group.symbol, ""), set=_noting(_set_group))
    point: StringProperty(
        name="Point",
        description=POINT_HELP,
        get=_reading(lambda block: format_numbers(block.cell.point) if block.cell else "", ""),
        set=_noting(lambda data, text: changes.reshape(data, point=text)),
    )
    a: _parameter("a")
    b: _parameter("b")
    c: _parameter("c")
    alpha: _parameter("alpha")
    beta: _parameter("beta")
    gamma: _parameter("gamma")


class CRYSTFD_PG_object(bpy.types.PropertyGroup):
    """A stamp, or a copy in an assembly."""

    stamp: StringProperty(options={"HIDDEN"})
    is_copy: BoolProperty(options={"HIDDEN"})
    index: IntProperty(options={"HIDDEN"})
    element: IntVectorProperty(size=4, options={"HIDDEN"})
    in_frame: BoolProperty(options={"HIDDEN"})


class CRYSTFD_PG_collection(bpy.types.PropertyGroup):
    """An assembly, if `serial` is not 0."""

    serial: IntProperty(options={"HIDDEN"})
    transform: StringProperty(options={"HIDDEN"})
    around: BoolProperty(options={"HIDDEN"})


class CRYSTFD_PG_scene(bpy.types.PropertyGroup):
    """The sidebar's settings."""

    group: group_field(default="P23")
    count: IntProperty(
        name="Copies", description="The exact number of copies to fill with", default=1323, min=1, soft_max=10_000
    )


OWNERS: dict[Any, Any] = {
    bpy.types.Mesh: CRYSTFD_PG_mesh,
    bpy.types.Object: CRYSTFD_PG_object,
    bpy.types.Collection: CRYSTFD_PG_collection,
    bpy.types.Scene: CRYSTFD_PG_scene,
}
CLASSES = tuple(OWNERS.values())
