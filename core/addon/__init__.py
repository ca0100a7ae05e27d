"""All that the Blender add-on may use of `core` beyond its public names. It is no interface for anyone else.

The modules here serve the add-on alone. A test holds `__all__` to exactly the names that the add-on imports.
"""

from ..arrays import Bools, Floats, Ints, find_rows, frozen, transformed
from ..assemblies.assembly import require_within_limit
from ..assemblies.copy_attributes import filter_mask, identity_mask
from ..assemblies.element_sets import difference, is_member, union
from ..assemblies.graph_colouring import colouring
from ..assemblies.palettes import PALETTES, hex_code, palette
from ..assemblies.placed import AnyAssembly
from ..assemblies.poses import Pose, Poser, Trajectories, poser, support_points
from ..assemblies.slices import MAX_PIECES
from ..blocks.block import block_on, require_tiling
from ..blocks.deformable import mirrors_only
from ..blocks.editing import paired_surface_of
from ..blocks.faces import STAMPED, pair_indices
from ..blocks.morphs import blend, blend_moves, self_intersecting_blends
from ..blocks.outline_editing import (
    add_point,
    curve_stretch,
    draw_stretch,
    eased,
    move_handle,
    move_point,
    outlined,
    remove_point,
)
from ..blocks.paired_surface import PairedSurface, Resolution
from ..blocks.reshaping import reshaped, stamp_transform, stretched
from ..blocks.rims import as_outline
from ..blocks.sculpting.adoption import adopted
from ..blocks.sculpting.mending import mended
from ..blocks.sculpting.pull import Pull
from ..blocks.sculpting.remeshing import resolution_of
from ..blocks.sculpting.strokes import Stroke, StrokeOptions, apply_stroke
from ..blocks.tile_edges import BOTTOM, TOP, Outline, outline_of
from ..blocks.uvs import carried_uvs, surface_uvs, top_map, uvs_serve
from ..errors import collected_warnings, printable
from ..exact import Vector
from ..files.design import as_design, design_text, parse_design, read_stamps, stamps_data, turned
from ..files.drawings import DRAWING_SUFFIXES, read_figure
from ..files.pictures import DEFAULT_PIXELS, MAX_INK, MAX_PIXELS
from ..files.plates import DEFAULT_BED
from ..files.png import png_bytes
from ..groups.catalogue import SYSTEMS, Entry, browse, catalogue, named_entry
from ..groups.symbols import short_name
from ..growing.grow import DEFAULT_SECONDS, MAX_BEND, plane_of
from ..jobs import PATIENCE, Job, Work, WorkerPool
from ..meshes.attributes import AttributedMesh, AttributeTransfer
from ..meshes.colour_spaces import to_linear, to_srgb
from ..meshes.figures import Figure, find_figure
from ..meshes.paint import has_image_paint, has_vertex_paint, image_over, paint_image, paint_shape, with_uvs
from ..meshes.primitives import resized_ball
from ..meshes.silhouette import filled_outlines
from ..meshes.solids import has_same_shape
from ..meshes.texels import Texels
from ..meshes.textures import Texture, TexturedMesh
from ..meshes.transforms import (
    affine_between,
    close_in_float32,
    is_similarity,
    rigid_part,
    scale_of,
    similarity_and_stretch,
    similarity_between,
)
from ..numbers import format_numbers, quoted, read_numbers, read_wholes
from ..progress import Progress
from ..tolerances import MAX_VERTICES
from ..worker_process import Stopped
from .checksums import same_checksums, target_checksums
from .dragged_point import handle_position, point_at_handle
from .flat_view import copies_in_frame, flat_frame
from .image_planes import image_transform, uv_transform
from .key_pairing import adopted_key, carried_keys, has_moved_with, key_update, stroked_key
from .layout import (
    design_extent,
    distance_aside,
    distance_beside,
    fitted_view,
    free_translation,
    longest_side,
    moved_design,
    row_beside,
    sampled_centres,
)
from .looks import copy_tints, outer_copies, shader_attributes, tint_palette
from .occlusion import in_the_way, occlusion_samples
from .outline_view import outline_layers, place_on_ray, pointed_at, side_seen
from .overlay_layers import (
    Layer,
    blocked_layers,
    fold_layers,
    marker_layer,
    pair_layer,
    partner_layer,
    preview_layers,
    sculpt_layer,
    symmetry_layers,
)
from .paint_layers import first_grounded, flipped_corners, grounded, hides_a_drawing, regrounded, ungrounded
from .picking import PickedCopy, pick_copy
from .placements import INVERSION, Placements, count_displaced, majority_move, neighbour_placements, pose_offsets
from .pointing import Partners, SurfaceInView
from .pull_inputs import axis_reflections, read_path
from .sculpt_moves import Sculpt, sculpt_from_positions, tangent_axes
from .seams import Seams, solid_seams, tile_seams
from .stroke_transfer import Polygons, StrokeTransfer, is_from_above, seam_vertices
from .tasks import (
    Choice,
    InterlockResult,
    Test,
    Tested,
    choose_by_rule,
    choose_none,
    choose_to_fill,
    decide_interlocking,
    find_sliding_order,
    grow_editable,
    hold_and_test,
    leave_untested,
    lock_and_decide,
)
from .text_fields import lattice_in_scene, read_points

__all__ = [  # noqa: RUF022 - sorted within each topic
    # Arrays and 4x4 matrices.
    "Bools",
    "Floats",
    "Ints",
    "affine_between",
    "close_in_float32",
    "find_rows",
    "frozen",
    "is_similarity",
    "rigid_part",
    "scale_of",
    "similarity_and_stretch",
    "similarity_between",
    "transformed",
    "turned",
    # Numbers as text, exact points, warnings and limits.
    "MAX_VERTICES",
    "Vector",
    "collected_warnings",
    "format_numbers",
    "quoted",
    "read_numbers",
    "read_wholes",
    "read_points",
    "lattice_in_scene",
    "printable",
    # Exporting.
    "DEFAULT_BED",
    "DEFAULT_PIXELS",
    "MAX_PIXELS",
    # Ink, and the flat view.
    "MAX_INK",
    "Seams",
    "copies_in_frame",
    "flat_frame",
    "solid_seams",
    "tile_seams",
    # Long work, and the processes that run it.
    "Job",
    "PATIENCE",
    "Progress",
    "Stopped",
    "Work",
    "WorkerPool",
    # That work: choosing copies, testing them, and growing blocks.
    "Choice",
    "DEFAULT_SECONDS",
    "InterlockResult",
    "MAX_BEND",
    "Test",
    "Tested",
    "choose_by_rule",
    "choose_none",
    "choose_to_fill",
    "decide_interlocking",
    "find_sliding_order",
    "grow_editable",
    "hold_and_test",
    "leave_untested",
    "lock_and_decide",
    # A flat tile's outline.
    "BOTTOM",
    "Outline",
    "TOP",
    "add_point",
    "as_outline",
    "curve_stretch",
    "draw_stretch",
    "eased",
    "move_handle",
    "move_point",
    "outline_layers",
    "outline_of",
    "outlined",
    "place_on_ray",
    "pointed_at",
    "remove_point",
    "side_seen",
    # Meshes with their attributes, and shapes from curves and images.
    "AttributeTransfer",
    "AttributedMesh",
    "Texture",
    "TexturedMesh",
    "filled_outlines",
    "image_transform",
    "has_same_shape",
    "resized_ball",
    "same_checksums",
    "target_checksums",
    "find_figure",
    "Figure",
    "read_figure",
    "DRAWING_SUFFIXES",
    "to_srgb",
    "plane_of",
    "uv_transform",
    # Paint.
    "hides_a_drawing",
    "first_grounded",
    "flipped_corners",
    "grounded",
    "regrounded",
    "ungrounded",
    "has_image_paint",
    "has_vertex_paint",
    "image_over",
    "paint_image",
    "paint_shape",
    "with_uvs",
    "Texels",
    "carried_uvs",
    "surface_uvs",
    "top_map",
    "uvs_serve",
    "png_bytes",
    # The catalogue of groups.
    "Entry",
    "SYSTEMS",
    "browse",
    "catalogue",
    "named_entry",
    "short_name",
    # Designs as the text that a .blend file stores.
    "as_design",
    "design_text",
    "parse_design",
    "read_stamps",
    "stamps_data",
    # Sculpts and morphs.
    "PairedSurface",
    "Sculpt",
    "blend",
    "blend_moves",
    "carried_keys",
    "key_update",
    "paired_surface_of",
    "sculpt_from_positions",
    "self_intersecting_blends",
    "tangent_axes",
    # Strokes that leave a block.
    "Polygons",
    "Resolution",
    "Stroke",
    "StrokeOptions",
    "StrokeTransfer",
    "adopted",
    "adopted_key",
    "apply_stroke",
    "block_on",
    "has_moved_with",
    "is_from_above",
    "mended",
    "resolution_of",
    "seam_vertices",
    "stroked_key",
    # The Pull tool.
    "Pull",
    "axis_reflections",
    "read_path",
    # Other changes to a block, and its faces.
    "STAMPED",
    "handle_position",
    "mirrors_only",
    "pair_indices",
    "point_at_handle",
    "require_tiling",
    "reshaped",
    "stamp_transform",
    "stretched",
    # Sets of copies.
    "AnyAssembly",
    "MAX_PIECES",
    "difference",
    "filter_mask",
    "identity_mask",
    "is_member",
    "require_within_limit",
    "union",
    # Colours.
    "PALETTES",
    "colouring",
    "copy_tints",
    "hex_code",
    "outer_copies",
    "palette",
    "shader_attributes",
    "tint_palette",
    "to_linear",
    # Placing, posing and picking copies.
    "INVERSION",
    "PickedCopy",
    "Placements",
    "Pose",
    "Poser",
    "Trajectories",
    "count_displaced",
    "majority_move",
    "neighbour_placements",
    "pick_copy",
    "pose_offsets",
    "poser",
    "support_points",
    # Room in the scene, and views.
    "design_extent",
    "distance_aside",
    "distance_beside",
    "fitted_view",
    "free_translation",
    "longest_side",
    "moved_design",
    "row_beside",
    "sampled_centres",
    # The viewport's overlay.
    "Layer",
    "Partners",
    "SurfaceInView",
    "blocked_layers",
    "fold_layers",
    "in_the_way",
    "marker_layer",
    "occlusion_samples",
    "pair_layer",
    "partner_layer",
    "preview_layers",
    "sculpt_layer",
    "symmetry_layers",
]
