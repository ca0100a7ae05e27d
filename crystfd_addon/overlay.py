"""Draw over the block in focus: paired faces in one colour, and its axes, mirrors and centres.

It is a viewport overlay, so it adds nothing to the scene and leaves the block's materials alone.
"""

import contextlib
import importlib
from functools import lru_cache
from typing import Any, NamedTuple

import bpy
import numpy as np

from ..core import Block, CrystFDError, restamp
from ..core.arrays import Floats, lengths, transformed
from ..core.assemblies.colours import screen_palette
from ..core.blocks.faces import pair_indices
from ..core.blocks.guides import axis_cap, symmetry_guides
from ..core.meshes.mesh import area_vectors
from .aliases import Context, Object
from .blocks import block_in_focus, shown_block
from .transfer import to_matrix

AXIS_COLOURS = {2: (1, 1, 1), 3: (0.45, 1, 0.35), 4: (0.3, 0.8, 1), 6: (1, 0.5, 1)}
_MIRROR = (0.55, 0.8, 1)
_CENTRE = (1, 0.9, 0.2)

_handles: list[Any] = []


class Layer(NamedTuple):
    kind: str
    """TRIS or LINES."""
    positions: Floats
    colours: Floats
    """RGBA for each position."""
    behind: float
    """Its opacity where a surface hides it."""


def _layer(kind: str, parts: list[tuple[Floats, tuple[float, ...]]], behind: float) -> Layer:
    positions = [np.reshape(points, (-1, 3)) for points, _ in parts]
    colours = [np.tile(colour, (len(points), 1)) for points, (_, colour) in zip(positions, parts, strict=True)]
    return Layer(
        kind, np.concatenate([np.empty((0, 3)), *positions]), np.concatenate([np.empty((0, 4)), *colours]), behind
    )


def _fan(ring: Floats) -> Floats:
    return ring[[(0, k, k + 1) for k in range(1, len(ring) - 1)]]


def _outline(ring: Floats) -> Floats:
    return np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)


@lru_cache(maxsize=2)
def pair_layers(block: Block) -> list[Layer]:
    pairs = np.repeat(pair_indices(block), [len(polygon) - 2 for polygon in block.polygons])
    corners = block.mesh.corners[pairs >= 0]
    normals = area_vectors(corners) / np.maximum(block.mesh.areas[pairs >= 0], 1e-300)[:, None]
    colours = screen_palette(pairs.max() + 2)[1:][pairs[pairs >= 0]]  # The first colour is the block's own.
    lifted = corners + normals[:, None] * (0.001 * block.volume ** (1 / 3))
    return [Layer("TRIS", lifted.reshape(-1, 3), np.repeat(np.c_[colours, np.full(len(colours), 0.93)], 3, axis=0), 0)]


@lru_cache(maxsize=2)
def guide_layers(block: Block) -> list[Layer]:
    plain = restamp(block, ())
    if not plain.is_cell:
        return []
    guides, size = symmetry_guides(plain), 0.05 * float(lengths(np.ptp(plain.vertices, axis=0))) / 2
    lines: list[tuple[Floats, tuple[float, ...]]] = [(ends, (*AXIS_COLOURS[order], 1)) for order, ends in guides.axes]
    lines += [(_outline(ring), (*_MIRROR, 0.7)) for ring in guides.mirrors]
    lines += [(centre + size * np.stack([-np.eye(3), np.eye(3)], axis=1), (*_CENTRE, 1)) for centre in guides.centres]
    caps = [
        (_fan(ring), (*AXIS_COLOURS[order], 1)) for order, ends in guides.axes for ring in axis_cap(order, ends, size)
    ]
    panes = [(_fan(ring), (*_MIRROR, 0.22)) for ring in guides.mirrors]
    return [_layer("LINES", lines, 0.35), _layer("TRIS", [*caps, *panes], 0)]


def _marker(handle: Object) -> Layer:
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    ring = handle.empty_display_size * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    to_crystal = np.linalg.inv(shown_block(handle.parent.data).to_mesh) @ np.array(handle.matrix_local)
    return _layer(
        "LINES", [(_outline(transformed(to_crystal, np.roll(ring, k, 1))), (0, 0, 0, 1)) for k in range(3)], 1
    )


def _draw() -> None:
    context: Context = bpy.context
    settings = context.scene.crystfd
    if not (settings.show_pairs or settings.show_guides) or not context.space_data.overlay.show_overlays:
        return
    obj = block_in_focus(context)
    if obj is None or context.mode != "OBJECT" or not obj.visible_get():
        return
    with contextlib.suppress(CrystFDError):  # The panel says what is wrong with the block.
        shown = shown_block(obj.data)
        layers = (pair_layers(shown.block) if settings.show_pairs else []) + (
            guide_layers(shown.block) if settings.show_guides else []
        )
        if context.active_object.crystfd.home:  # The coloured faces would cover the point's empty.
            layers.append(_marker(context.active_object))
        _draw_layers(layers, obj.matrix_world @ to_matrix(shown.to_mesh))


def _draw_layers(layers: list[Layer], matrix: Any) -> None:
    from gpu_extras.batch import batch_for_shader

    gpu: Any = importlib.import_module("gpu")  # Its stubs have the wrong return types.
    gpu.state.blend_set("ALPHA")
    with gpu.matrix.push_pop():
        gpu.matrix.multiply_matrix(matrix)
        for layer in layers:
            shader: Any = gpu.shader.from_builtin("POLYLINE_SMOOTH_COLOR" if layer.kind == "LINES" else "SMOOTH_COLOR")
            shader.bind()
            if layer.kind == "LINES":
                shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
                shader.uniform_float("lineWidth", 3)
            passes: list[tuple[Any, float]] = [("NONE", layer.behind)] * (layer.behind > 0) + [("LESS_EQUAL", 1)]
            for depth_test, opacity in passes if len(layer.positions) else ():
                gpu.state.depth_test_set(depth_test)
                content: Any = {
                    "pos": layer.positions.astype("f"),
                    "color": (layer.colours * (1, 1, 1, opacity)).astype("f"),
                }
                batch_for_shader(shader, layer.kind, content).draw(shader)
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")


def register() -> None:
    if not bpy.app.background:
        _handles.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    while _handles:
        bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
