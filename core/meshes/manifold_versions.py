"""What manifold3d 3 and 4 spell differently. Both must do: Blender's extensions share one copy of it."""

from collections.abc import Sequence

import manifold3d
from manifold3d import CrossSection, Manifold, Mesh64

from ..arrays import Floats
from ..errors import MeshError

_IS_4 = hasattr(manifold3d, "ManifoldError")


class NotManifoldError(MeshError):
    """manifold3d refuses the mesh."""


def checked_solid(mesh: Mesh64) -> Manifold:
    """Where 4 raises, 3 gives an empty solid with a status."""
    try:
        solid = Manifold(mesh)
        if _IS_4 or solid.status() == manifold3d.Error.NoError:
            return solid
    except getattr(manifold3d, "ManifoldError", ()):
        pass
    raise NotManifoldError("The mesh is no closed solid. Repair it, or give it a Remesh modifier.")


def with_flat_faces_merged(solid: Manifold) -> Manifold:
    """And without degenerate triangles."""
    return solid.as_original(0).remove_degenerates() if _IS_4 else solid.as_original().simplify(0)


def even_odd(rings: Sequence[Floats]) -> CrossSection:
    """What (n, 2) rings enclose by the even-odd rule."""
    return CrossSection.even_odd(rings) if _IS_4 else CrossSection(rings, manifold3d.FillRule.EvenOdd)


def piece_count(section: CrossSection) -> int:
    """3 decomposes an empty section into one empty piece."""
    return 0 if section.is_empty() else len(section.decompose())
