"""Shapes to grow presets from. Each limb is the hull of two balls."""

from itertools import pairwise

from manifold3d import Manifold

from crystfd.core import Mesh
from crystfd.core.meshes.solids import to_mesh

Limb = tuple[tuple[float, ...], tuple[float, ...]]
"""Two ends, each a place and then a radius."""


def solid(middle: list[Limb], paired: list[Limb], body: Manifold | None = None) -> Mesh:
    """The paired limbs are mirrored in y."""
    limbs = middle + [tuple((x, side * y, z, r) for x, y, z, r in limb) for limb in paired for side in (1, -1)]
    parts = [Manifold.batch_hull([Manifold.sphere(end[3], 32).translate(end[:3]) for end in limb]) for limb in limbs]
    return to_mesh(sum(parts, body or Manifold()))


def elephant() -> Mesh:
    body = [((-0.45, 0, 0, 0.64), (0.25, 0, 0.05, 0.66)), ((0.95, 0, 0.42, 0.5), (1.15, 0, 0.3, 0.38))]
    trunk = [(1.3, 0, 0.2, 0.25), (1.6, 0, -0.15, 0.18), (1.66, 0, -0.55, 0.15), (1.95, 0, -0.66, 0.12)]
    legs = [((x, 0.33, -0.2, 0.28), (x, 0.35, -0.9, 0.25)) for x in (-0.58, 0.36)]
    rim = [(0.8, 0.85), (0.98, 0.74), (1.05, 0.55), (1.02, 0.35), (0.92, 0.15), (0.78, 0)]
    ears = [((0.85, 0.35, 0.45, 0.17), (0.62, y, z, 0.12)) for y, z in rim]
    return solid(body + list(pairwise(trunk)), legs + ears)


def duck() -> Mesh:
    body = [((-0.3, 0, 0, 0.58), (0.3, 0, 0, 0.6)), ((-0.5, 0, 0.1, 0.42), (-1.1, 0, 0.55, 0.1))]
    head = [((0.45, 0, 0.3, 0.3), (0.52, 0, 0.8, 0.24)), ((0.52, 0, 1.0, 0.38), (0.6, 0, 1.0, 0.36))]
    beak = [((0.85, 0.06, 0.92, 0.13), (1.25, 0.06, 0.9, 0.08))]
    return solid(body + head, [*beak, ((0.2, 0.4, 0.05, 0.3), (-0.5, 0.48, 0.2, 0.16))])


def turtle() -> Mesh:
    shell = Manifold.sphere(1, 64).scale((1, 0.86, 0.66)).trim_by_plane((0, 0, 1), -0.3)
    head = [((0.7, 0, -0.08, 0.22), (1.2, 0, 0.12, 0.19)), ((1.3, 0, 0.17, 0.28), (1.48, 0, 0.14, 0.22))]
    tail = [((-0.85, 0, -0.14, 0.14), (-1.3, 0, -0.2, 0.05))]
    fore = [((0.5, 0.55, -0.14, 0.18), (0.72, 1.0, -0.2, 0.19)), ((0.72, 1.0, -0.2, 0.19), (0.45, 1.35, -0.26, 0.1))]
    return solid(head + tail, [*fore, ((-0.5, 0.5, -0.14, 0.18), (-0.88, 0.88, -0.24, 0.17))], shell)
