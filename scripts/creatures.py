"""Shapes to grow presets from. Each limb is the hull of two balls or discs."""

from manifold3d import CrossSection, Manifold

from crystfd.core import Mesh
from crystfd.core.meshes.silhouette import flat_mesh
from crystfd.core.meshes.solids import to_mesh

Limb = tuple[tuple[float, ...], tuple[float, ...]]
"""Two ends, each a place and then a radius."""


def solid(middle: list[Limb], paired: list[Limb]) -> Mesh:
    """The paired limbs are mirrored in y."""
    limbs = middle + [tuple((x, side * y, z, r) for x, y, z, r in limb) for limb in paired for side in (1, -1)]
    parts = [Manifold.batch_hull([Manifold.sphere(end[3], 32).translate(end[:3]) for end in limb]) for limb in limbs]
    return to_mesh(sum(parts, Manifold()))


def flat(limbs: list[Limb]) -> Mesh:
    parts = [
        CrossSection.batch_hull([CrossSection.circle(end[2], 32).translate(end[:2]) for end in limb]) for limb in limbs
    ]
    return flat_mesh(sum(parts, CrossSection()).offset(0.12).offset(-0.12))


def elephant() -> Mesh:
    body = [((-0.45, 0, 0, 0.62), (0.3, 0, 0.05, 0.64)), ((0.95, 0, 0.4, 0.46), (1.15, 0, 0.3, 0.34))]
    trunk = [((1.25, 0, 0.2, 0.24), (1.6, 0, -0.25, 0.16)), ((1.6, 0, -0.25, 0.16), (1.9, 0, -0.2, 0.13))]
    legs = [((x, 0.32, -0.2, 0.27), (x, 0.34, -0.9, 0.23)) for x in (-0.55, 0.4)]
    ears = [((0.85, 0.35, 0.5, 0.14), (0.72, 0.75, z, 0.12)) for z in (0.75, 0.6, 0.45, 0.3, 0.15)]
    return solid(body + trunk, legs + ears)


def duck() -> Mesh:
    body = [((-0.3, 0, 0, 0.58), (0.3, 0, 0, 0.6)), ((-0.5, 0, 0.1, 0.42), (-1.1, 0, 0.55, 0.1))]
    head = [((0.45, 0, 0.3, 0.3), (0.52, 0, 0.8, 0.24)), ((0.52, 0, 1.0, 0.38), (0.6, 0, 1.0, 0.36))]
    beak = [((0.85, 0.06, 0.92, 0.13), (1.25, 0.06, 0.9, 0.08))]
    return solid(body + head, [*beak, ((0.2, 0.4, 0.05, 0.3), (-0.5, 0.48, 0.2, 0.16))])


def bird() -> Mesh:
    body = [
        ((-0.45, -0.05, 0.2), (0.35, 0, 0.36)),
        ((0.45, 0.05, 0.3), (0.85, 0.2, 0.23)),
        ((0.9, 0.2, 0.14), (1.3, 0.14, 0.02)),
    ]
    wings = [((0.1, side * 0.2, 0.38), (-0.35, side * 1.05, 0.08)) for side in (1, -1)]
    return flat(body + wings + [((-0.5, -0.05, 0.17), (-1.1, y, 0.08)) for y in (0.2, -0.3)])


def cat() -> Mesh:
    body = [
        ((0, 0, 0.6), (0.25, 0.6, 0.38)),
        ((0.3, 1.15, 0.38), (0.42, 1.15, 0.38)),
        ((0.1, -0.42, 0.18), (0.65, -0.45, 0.15)),
    ]
    ears = [((0.15, 1.3, 0.2), (0.02, 1.75, 0.03)), ((0.57, 1.3, 0.2), (0.7, 1.75, 0.03))]
    tail = [((-0.3, -0.4, 0.18), (-0.85, -0.3, 0.15)), ((-0.85, -0.3, 0.15), (-1.0, 0.3, 0.13))]
    return flat(body + ears + tail)
