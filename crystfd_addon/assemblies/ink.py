"""Ink: a line where copies meet, as an object of its own that needs no add-on.

Its mesh has a point for each loop of seams on each copy, and after those the seams' edges. Geometry Nodes move these
to where the block's vertices now are, give them a width, and pose them as the copies are.
"""

import zlib
from typing import Any

import bpy
import numpy as np

from ...core import Assembly, CrystFDError, Mesh
from ...core.addon import Floats, Placements, Seams, hex_code, solid_seams, tile_seams, transformed
from ..blender.animation import follow_value
from ..blender.materials import new_material
from ..blender.mesh_io import read_triangles, read_vertices, to_matrix, write_attribute
from ..blender.node_builder import Builder
from ..blender.types import Material, MeshData, Object
from ..blocks.modifiers import input_of, set_inputs
from ..blocks.read import mesh_space
from ..blocks.storage import copy_data, stored_block
from . import appearance
from .instances import Timing, pose_inputs, posed_instances, timing_of, write_points
from .storage import current_assembly, digest, spaces_of, steady_block

_NAME = "CrystFD Ink"
_KEY = "crystfd_ink"
_PICK = "crystfd_pick"
_LOOP = "crystfd_loop"
"""On the seams' vertices, from 1; 0 on the copies' points."""
_VERTEX = "crystfd_vertex"
_REST = "crystfd_rest"
_JOINT = "crystfd_joint"
_TO_CRYSTAL = "crystfd_to_crystal"

_LIFT = 4e-3
"""In block sizes, over a tile's top: enough for the viewport's depth buffer, and too little to see."""

_DISC_SIDES, _TUBE_SIDES = 16, 8
"""Enough for a line that is a few pixels wide to look round."""


def show_ink(root: Object) -> None:
    """Nothing is written if nothing has changed. To delete the ink's object is to turn it off."""
    settings = root.crystfd.assembly
    if settings.ink and settings.ink_object and not settings.ink_object.users_collection:
        settings.ink = False
    if not settings.ink or not settings.total:
        remove_ink(root)
        return
    shape = copy_data(settings.data)
    vertices = zlib.crc32(read_vertices(shape).tobytes())
    drawn_for = digest(settings.shown_for, root.crystfd.serial, settings.data.crystfd.digest, vertices, _in_use(root))
    inked_for = digest(drawn_for, settings.ink_width, settings.ink_colour[:])
    ink = _ink_of(root)
    if (ink and (settings.inked_for == inked_for or ink.mode != "OBJECT")) or not len(shape.polygons):
        return
    try:
        assembly = current_assembly(root, steady_block(settings.data), spaces_of(root).transform)
        if assembly is None:
            return
        if not ink or ink.data.get(_KEY) != drawn_for or not _modifier_of(ink):
            ink = _draw(root, assembly)
            ink.data[_KEY] = drawn_for
    except CrystFDError:
        return  # The copies have stayed as they were too, and a note says why.
    radius = settings.ink_width * stored_block(settings.data).size / 2
    set_inputs(_modifier_of(ink), Radius=radius, Material=_ensure_material(settings.ink_colour[:]))
    settings.inked_for = inked_for
    _remove_unused_materials()


def _in_use(root: Object) -> bool:
    return bool(appearance.in_use(root))


def remove_ink(root: Object) -> None:
    settings = root.crystfd.assembly
    if ink := settings.ink_object:
        settings.ink_object = None
        settings.inked_for = ""
        if ink.parent == root:
            owned = [ink.data, *(modifier.node_group for modifier in filter(None, [_modifier_of(ink)]))]
            bpy.data.batch_remove([ink, *(item for item in owned if item.users == 1)])
            _remove_unused_materials()


def _ink_of(root: Object) -> Object | None:
    """A root that was duplicated alone still points to the original's."""
    ink = root.crystfd.assembly.ink_object
    return ink if ink and ink.parent == root and ink.type == "MESH" else None


def _modifier_of(ink: Object) -> Any:
    return next((m for m in ink.modifiers if m.type == "NODES" and m.node_group and _KEY in m.node_group), None)


def _draw(root: Object, assembly: Assembly) -> Object:
    settings = root.crystfd.assembly
    block = assembly.block
    shape = copy_data(settings.data)
    to_crystal = np.linalg.inv(mesh_space(settings.data))
    vertices = transformed(to_crystal, read_vertices(shape))
    drawn = appearance.visible(root, assembly)
    if block.thickness:
        seams = tile_seams(Mesh(vertices, read_triangles(shape)), block.size, drawn)
    else:
        seams = solid_seams(assembly, drawn, apart=_in_use(root))
        vertices = vertices if len(vertices) == len(block.vertices) else block.vertices
    poser = appearance.poser_of(root, assembly)

    ink = _ink_of(root) or _new_ink(root)
    ink.matrix_parent_inverse = to_matrix(np.linalg.inv(spaces_of(root).rest))
    ink.matrix_basis = to_matrix(np.eye(4))
    placements = Placements(assembly, np.eye(4), np.pad(seams.copies, (0, seams.edges.size)))
    write_points(ink.data, placements, poser, 0)
    _write_seams(ink.data, seams, placements.flipped, vertices, to_crystal)
    modifier = _ensure_modifier(ink, root, bool(block.thickness), timing_of(poser))
    own = {"Block": settings.source, "Vertices": len(vertices), "Lift": _LIFT * block.size if block.thickness else 0.0}
    set_inputs(modifier, **own, **pose_inputs(placements, poser))
    return ink


def _new_ink(root: Object) -> Object:
    ink: Object = bpy.data.objects.new(f"{root.name} Ink", bpy.data.meshes.new(f"{root.name} Ink"))
    ink.crystfd.is_ink = True
    ink.parent = root
    ink.visible_shadow = ink.visible_diffuse = False
    root.users_collection[0].objects.link(ink)
    root.crystfd.assembly.ink_object = ink
    return ink


def _write_seams(data: MeshData, seams: Seams, flipped: np.ndarray, vertices: Floats, to_crystal: Floats) -> None:
    """Each edge has two vertices of its own, so that it becomes a straight stroke; a round joint covers each bend.

    `flipped` is (points,), `vertices` are the block's (n, 3) in the crystal's space, and `to_crystal` is (4, 4).
    """
    first, ends = len(seams.copies), seams.edges.ravel()
    loops = np.repeat(seams.edge_loops, 2)
    joints = np.zeros(len(ends), bool)
    joints[np.unique(np.column_stack([loops, ends]), axis=0, return_index=True)[1]] = True
    data.edges.add(len(seams.edges))
    data.edges.foreach_set("vertices", np.arange(first, first + len(ends), dtype=np.int32))
    picks = np.pad(seams.copy_loops, (0, len(ends))) + flipped * (seams.edge_loops.max(initial=0) + 1)
    write_attribute(data, _PICK, "INT", "POINT", picks)
    for name, kind, values in ((_LOOP, "INT", loops + 1), (_VERTEX, "INT", ends), (_JOINT, "BOOLEAN", joints)):
        write_attribute(data, name, kind, "POINT", np.pad(values, (first, 0)))
    write_attribute(data, _REST, "FLOAT_VECTOR", "POINT", np.pad(vertices[ends], ((first, 0), (0, 0))))
    write_attribute(data, _TO_CRYSTAL, "FLOAT4X4", "EDGE", np.tile(to_crystal.T, (len(seams.edges), 1, 1)))
    data.update()


def _ensure_modifier(ink: Object, root: Object, is_flat: bool, timing: Timing) -> Any:
    key = repr((is_flat, timing))
    modifier = _modifier_of(ink) or ink.modifiers.new(_NAME, "NODES")
    old = modifier.node_group
    if old is None or old[_KEY] != key:
        modifier.node_group = _tree(is_flat, timing)
        modifier.node_group[_KEY] = key
        if old and not old.users:
            bpy.data.node_groups.remove(old)
        modifier.node_group.name = _NAME
        for name in appearance.POSE:
            follow_value(*input_of(modifier, name.title()), root, f'["{name}"]')
    return modifier


def _tree(is_flat: bool, timing: Timing) -> Any:
    build = Builder(_NAME)
    loop = build.attribute(_LOOP, "INT")
    is_seam = build.math("GREATER_THAN", loop, 0.5)
    seams, points = build.node("GeometryNodeSeparateGeometry", {0: build.geometry, "Selection": is_seam}).outputs
    strokes = _strokes(build, _following(build, seams, is_flat), is_flat)
    inked = {0: strokes, "Material": build.input("Material", "NodeSocketMaterial")}
    by_loop = {0: build.node("GeometryNodeSetMaterial", inked).outputs[0], "Group ID": loop}
    loops = build.node("GeometryNodeSplitToInstances", by_loop, domain="FACE").outputs[0]
    mirrored = build.node("GeometryNodeTransform", {0: loops, "Scale": (-1, -1, -1)}).outputs[0]
    variants = build.joined(loops, mirrored)
    build.node("NodeGroupOutput", {0: posed_instances(build, points, variants, timing, build.attribute(_PICK, "INT"))})
    return build.tree


def _following(build: Builder, seams: Any, is_flat: bool) -> Any:
    """At the block's vertices as they are shown, during a stroke or a morph too. Where a modifier of the artist's has
    given it others, at the nearest points of that surface."""
    block = build.other_object("Block")
    rest = build.attribute(_REST)
    to_crystal = build.node(
        "GeometryNodeSampleIndex",
        {0: seams, "Value": build.attribute(_TO_CRYSTAL, "FLOAT4X4")},
        data_type="FLOAT4X4",
        domain="EDGE",
    ).outputs[0]
    position = build.node("GeometryNodeInputPosition").outputs[0]
    in_crystal = build.node("FunctionNodeTransformPoint", {0: position, 1: to_crystal}).outputs[0]
    block = build.node("GeometryNodeSetPosition", {0: block, "Position": in_crystal}).outputs[0]
    own = {0: block, "Value": position, "Index": build.attribute(_VERTEX, "INT")}
    shown = build.node("GeometryNodeSampleIndex", own, data_type="FLOAT_VECTOR").outputs[0]
    nearest = build.node("GeometryNodeProximity", {0: block, 2: rest}).outputs["Position"]
    if is_flat:  # It stays level with the top, or a bevel would bury it.
        nearest = build.vector("MULTIPLY_ADD", nearest, (1, 1, 0), build.vector("MULTIPLY", rest, (0, 0, 1)))
    count = build.node("GeometryNodeAttributeDomainSize", {0: block}).outputs["Point Count"]
    is_intact = build.math("COMPARE", count, build.input("Vertices", "NodeSocketInt"), 0.5)
    place = build.node("GeometryNodeSwitch", {0: is_intact, 1: nearest, 2: shown}, input_type="VECTOR").outputs[0]
    lift = build.vector("MULTIPLY", (0, 0, 1), build.input("Lift", "NodeSocketFloat"))
    return build.node("GeometryNodeSetPosition", {0: seams, "Position": place, "Offset": lift}).outputs[0]


def _strokes(build: Builder, seams: Any, is_flat: bool) -> Any:
    """Ribbons and discs on a tile; tubes and balls on a solid."""
    radius = build.input("Radius", "NodeSocketFloat")
    if is_flat:
        ends = {name: build.vector("MULTIPLY", (x, 0, 0), radius) for name, x in (("Start", -1), ("End", 1))}
        profile = build.node("GeometryNodeCurvePrimitiveLine", ends)
        joint = build.node("GeometryNodeMeshCircle", {"Vertices": _DISC_SIDES, "Radius": radius}, fill_type="NGON")
    else:
        profile = build.node("GeometryNodeCurvePrimitiveCircle", {"Resolution": _TUBE_SIDES, "Radius": radius})
        ball = {"Segments": _TUBE_SIDES, "Rings": _TUBE_SIDES // 2, "Radius": radius}
        joint = build.node("GeometryNodeMeshUVSphere", ball)
    curves = build.node("GeometryNodeMeshToCurve", {0: seams}).outputs[0]
    straight = build.node("GeometryNodeCurveToMesh", {0: curves, 1: profile.outputs[0]}).outputs[0]
    bends = {"Points": seams, "Selection": build.attribute(_JOINT, "BOOLEAN"), "Instance": joint.outputs[0]}
    joints = build.node("GeometryNodeInstanceOnPoints", bends).outputs[0]
    return build.joined(straight, build.node("GeometryNodeRealizeInstances", {0: joints}).outputs[0])


def _ensure_material(colour: tuple[float, ...]) -> Material:
    """It takes no light and gives none, so it has just this linear colour."""
    code = hex_code(np.array(colour))
    material = next((m for m in bpy.data.materials if m.get(_KEY) == code and not m.library), None)
    if material is None:
        material = new_material(f"{_NAME} {code}", (*colour, 1), roughness=1)
        material[_KEY] = code
        nodes = material.node_tree.nodes
        shader = next(node for node in nodes if node.type == "BSDF_PRINCIPLED")
        output = shader.outputs[0].links[0].to_socket
        emission = nodes.new("ShaderNodeEmission")
        emission.inputs["Color"].default_value = (*colour, 1)
        material.node_tree.links.new(emission.outputs[0], output)
        nodes.remove(shader)
        if hasattr(material, "cycles"):  # Or it would weigh each of the ink's triangles as a lamp.
            material.cycles.emission_sampling = "NONE"
    return material


def _remove_unused_materials() -> None:
    bpy.data.batch_remove([material for material in bpy.data.materials if material.get(_KEY) and not material.users])
