"""The time and the truth of a clearance, beside subtracting the hull of each triangle swept by a faceted ball.

The truth is measured with manifold3d and trimesh, and by none of the code that makes the clearance.
"""

import sys
import time
from collections.abc import Iterator

import numpy as np
import trimesh
from _inputs import ROOT
from _timing import print_machine
from manifold3d import Manifold, OpType

from crystfd.core import Block, Mesh, assemble, ball, dirichlet_cell, load_design, load_group, make_editable, waves
from crystfd.core.files.prints import merged_solid
from crystfd.core.meshes.manifold_versions import with_flat_faces_merged
from crystfd.core.meshes.offsets import eroded
from crystfd.core.meshes.solids import to_mesh, to_solid, without_thin_components
from crystfd.core.meshes.triangles import Triangles
from crystfd.core.progress import silent

sys.path.insert(0, str(ROOT / "tools"))
from surface_distance import distances

PRESETS = ROOT / "crystfd_addon/presets"
SIZE = 30
SAMPLES = 500


def by_hulls(solid: Manifold, distance: float) -> Manifold:
    """The ball has 180 facets, so its corners stand under 3% beyond the true one."""
    solid = with_flat_faces_merged(solid).simplify(0.005 * distance)
    unit = ball((0, 0, 0), 1, detail=3)
    spokes = unit.vertices * distance / (Triangles(unit.corners).normals * unit.corners[:, 0]).sum(axis=1).min()
    corners, layers = to_mesh(solid).corners, []
    for start in range(0, len(corners), 200):
        hulls = [
            Manifold.hull_points(((triangle - triangle[0])[:, None] + spokes).reshape(-1, 3)).translate(triangle[0])
            for triangle in corners[start : start + 200]
        ]
        layers.append(Manifold.batch_boolean(hulls, OpType.Add))
        layers[-1].num_tri()
    rest = Manifold.batch_boolean([solid, *layers], OpType.Subtract)
    return with_flat_faces_merged(rest).simplify(0.005 * distance)


def as_trimesh(solid: Manifold) -> trimesh.Trimesh:
    mesh = to_mesh(solid)
    return trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)


def truth(solid: Manifold, rest: Manifold, distance: float) -> str:
    """The exact least gap to the outside; the greatest depth of samples and vertices of the result; and how many
    points that lie just deep enough to stay are lost."""
    least = rest.min_gap(Manifold.cube([40 * SIZE] * 3, True) - solid, 1.01 * distance) / distance
    before, after = as_trimesh(solid), as_trimesh(rest)
    vertices = after.vertices[:: len(after.vertices) // SAMPLES + 1]
    most = distances(before, np.r_[trimesh.sample.sample_surface(after, SAMPLES, seed=0)[0], vertices]).max() / distance
    points, faces = trimesh.sample.sample_surface(before, SAMPLES, seed=0)
    points -= 1.05 * distance * before.face_normals[faces]
    deep = points[before.contains(points) & (distances(before, points) > 1.035 * distance)]
    return f"depth {least:.4f} to {most:.4f}, lost {(~after.contains(deep)).sum()} of {len(deep)}"


def sized(block: Block, merged: bool = False) -> Manifold:
    scale = SIZE / block.longest_side
    mesh = Mesh(block.mesh.vertices * scale, block.mesh.faces)
    if merged:
        placements = assemble(block, shells=1).placements.copy()
        placements[:, :3, 3] *= scale
        mesh = merged_solid(mesh, placements, False, [], silent)[0]
    return to_solid(mesh)


def cases() -> Iterator[tuple[str, Manifold, float]]:
    cell = dirichlet_cell(load_group("P23"), "1/4 1/8 1/4")
    for clearance in (0.3, 0.01, 3):
        yield "waves", sized(waves(make_editable(cell, 2000), 0.2)), clearance
    yield "waves", sized(waves(make_editable(cell, 20_000), 0.2)), 0.3
    for name in ("engel", "knobbed", "duck"):
        yield name, sized(load_design(PRESETS / f"{name}.json").block), 0.3
    yield "turtle", sized(load_design(PRESETS.parents[1] / "examples/sculpted_turtle.json").block), 0.3
    yield "merged tripods", sized(load_design(PRESETS / "tripod.json").block, merged=True), 0.3


def main() -> None:
    print_machine()
    for name, solid, clearance in cases():
        print(f"{name}, {solid.num_tri():,} triangles, {SIZE} mm, clearance {clearance} mm")
        for label, method in (("ours ", lambda s, d: eroded(s, d, silent)), ("hulls", by_hulls)):
            start = time.process_time()
            rest = without_thin_components(method(solid, clearance / 2), clearance / 100)
            spent = time.process_time() - start
            print(f"    {label} {spent:7.2f} s  {rest.num_tri():6,} triangles  {truth(solid, rest, clearance / 2)}")


if __name__ == "__main__":
    main()
