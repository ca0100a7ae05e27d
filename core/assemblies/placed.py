"""An assembly from elsewhere, which has no group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, frozen, transformed
from ..errors import AssemblyError
from ..meshes.mesh import Mesh
from ..meshes.solids import enclosed_solid, to_mesh
from ..meshes.transforms import scale_of
from .assembly import Assembly, read_frame, require_within_limit

_MAX_ENTRY = 1e60
"""Of a placement, so that determinants and volumes stay well inside float64."""

_MAX_STRETCH = 1e-4
"""How far, relatively, a placement's singular values may differ. It admits float32 and matrices printed to decimals."""


@dataclass(frozen=True, eq=False, repr=False)
class PlacedAssembly:
    """Copies of any solid, each put in place by a matrix."""

    mesh: Mesh
    placements: Floats
    """(count, 4, 4), on column vectors."""
    frame: tuple[int, ...] = ()
    """The copies that are held fixed."""

    def __post_init__(self) -> None:
        try:
            matrices = np.array(self.placements, float)
        except (ValueError, TypeError, OverflowError):
            matrices = np.empty(0)
        well_formed = matrices.shape[1:] == (4, 4) and len(matrices) > 0 and (abs(matrices) < _MAX_ENTRY).all()
        if not well_formed or not np.allclose(matrices[:, 3], (0, 0, 0, 1)):
            raise AssemblyError("The placements must be 4x4 matrices, by rows, whose last row is 0 0 0 1.")
        require_within_limit(len(matrices))
        require_similarities(matrices)
        object.__setattr__(self, "placements", frozen(matrices))
        object.__setattr__(self, "frame", read_frame(self.frame, len(self)))

    def __len__(self) -> int:
        return len(self.placements)

    def __repr__(self) -> str:
        return f"<PlacedAssembly of {len(self)} copies>"

    @property
    def scale(self) -> float:
        """Of the first copy."""
        return scale_of(self.placements[0])

    @cached_property
    def centres(self) -> Floats:
        """(count, 3): each copy's centre of mass."""
        return frozen(transformed(self.placements, outward_mesh(self).centre[None])[:, 0])


AnyAssembly = Assembly | PlacedAssembly


def up_axis(assembly: AnyAssembly) -> int:
    """In the user's space: 2 for z, or 1 for y."""
    return 1 if isinstance(assembly, Assembly) and assembly.y_up else 2


def outward_mesh(assembly: AnyAssembly) -> Mesh:
    """The copies' surface, closed and facing outward, however it was stored."""
    return to_mesh(enclosed_solid(assembly.mesh, "The block"))


def require_similarities(placements: Floats) -> None:
    """Raise unless each of the (n, 4, 4) placements is a similarity."""
    singular_values = np.linalg.svd(placements[:, :3, :3], compute_uv=False)
    is_similarity = np.ptp(singular_values, axis=1) < _MAX_STRETCH * singular_values[:, 0]
    stretched = np.flatnonzero(~is_similarity)
    if len(stretched):
        raise AssemblyError(
            f"Copy {stretched[0]} is stretched unevenly or flattened. Copies may only be moved, turned, mirrored "
            "and scaled evenly: put any stretch into the block itself."
        )
