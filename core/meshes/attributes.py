"""A mesh's colours, UVs and material slots, and attribute transfer to another mesh by closest points."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, lengths, means_by, transformed
from .closest_point import ClosestPoints
from .mesh import Mesh
from .textures import Texture, TexturedMesh
from .triangles import barycentric

_SEAM_JUMP = 1.5
"""A corner lies across a seam if its UV is off by more than this many times its triangle's size in the map."""

_CHART_BEND = 0.15
"""Within a chart, a UV is off the plane of a triangle nearby by at most this share of its distance from that."""

_MAX_OVERHANG = 0.2
"""How far below zero a barycentric coordinate may go before a triangle's values are no longer extrapolated."""

_CORNER_INSET = 0.02
"""The share of the way to its face's centroid at which a corner is looked up, to land on that face's side of a seam."""

_DEFAULT_GREY = 0.8
"""The colour of a piece that has none, when it is joined to one that has: Blender's default base colour."""


@dataclass(frozen=True, eq=False)
class AttributedMesh:
    """A mesh of n triangles with its attributes, each of which may be missing."""

    mesh: Mesh
    colours: Floats | None = None
    """Shape (n, 3, 3): linear RGB at each corner."""
    uvs: Floats | None = None
    """Shape (n, 3, 2)."""
    slots: Ints | None = None
    """Shape (n,): each triangle's material."""
    textures: tuple[Texture, ...] = ()
    """Textures hide the colours where they show, and are baked into colours by a transfer."""
    image: np.ndarray | None = None
    """Shape (height, width, 4), uint8: sRGB and straight alpha, from the bottom row up, looked up by `uvs`. It is a
    block's paint, and lies over each copy's palette colour and over `colours`."""
    normal_map: np.ndarray | None = None
    """Shape (height, width, 3), uint8, from the bottom row up: in tangent space, looked up by `uvs`."""
    coverage: Floats | None = None
    """Shape (n, 3): how much of a copy's palette colour `colours` hide at each corner. With none, they hide it all."""

    @staticmethod
    def joined(pieces: "list[AttributedMesh]") -> "AttributedMesh":
        """The pieces as one mesh. It has each attribute that any of them has."""

        def concatenated(name: str, default: float, *shape: int) -> np.ndarray | None:
            arrays = [(getattr(piece, name), len(piece.mesh.faces)) for piece in pieces]
            filled = [np.full((count, *shape), default) if array is None else array for array, count in arrays]
            return None if all(array is None for array, _ in arrays) else np.concatenate(filled)

        whole = TexturedMesh.joined([TexturedMesh(piece.mesh, np.empty(0), piece.textures) for piece in pieces])
        colours = concatenated("colours", _DEFAULT_GREY, 3, 3)
        uvs = concatenated("uvs", 0.0, 3, 2)
        slots = concatenated("slots", 0)
        return AttributedMesh(whole.mesh, colours, uvs, slots, whole.textures)

    @property
    def has_no_attributes(self) -> bool:
        """Whether it has no attributes."""
        return self.colours is None and self.uvs is None and self.slots is None

    @property
    def is_uniform(self) -> bool:
        """Whether it is uniform: one colour, one material and no UVs."""
        arrays = (array for array in (self.colours, self.slots) if array is not None)
        return self.uvs is None and all(np.allclose(array, array[(0,) * max(1, array.ndim - 1)]) for array in arrays)

    @property
    def vertex_colours(self) -> Floats | None:
        """Shape (vertices, 3): the mean over the corners at each vertex."""
        return None if self.colours is None else self.at_vertices(self.colours)

    @property
    def vertex_coverage(self) -> Floats | None:
        """Shape (vertices,): the mean over the corners at each vertex."""
        return None if self.coverage is None else self.at_vertices(self.coverage[..., None])[:, 0]

    def at_vertices(self, values: Floats) -> Floats:
        """(n, 3, k) values at the corners give (vertices, k)."""
        means = means_by(self.mesh.faces.ravel(), values.reshape(-1, values.shape[2]))
        return np.pad(means, ((0, len(self.mesh.vertices) - len(means)), (0, 0)))

    def transformed(self, matrix: Floats) -> "AttributedMesh":
        """Under a (4, 4) matrix. The corners keep their order, so a mirror image faces inward."""
        return replace(self, mesh=Mesh(transformed(matrix, self.mesh.vertices), self.mesh.faces))

    def transferred_to(self, mesh: Mesh, sources: Floats | None = None) -> "AttributedMesh":
        """Transfer the attributes to another mesh. Each vertex takes those of the closest point to it, or to its row of
        the (vertices, 3) `sources`."""
        same = np.array_equal(mesh.faces, self.mesh.faces) and np.array_equal(mesh.vertices, self.mesh.vertices)
        if self.has_no_attributes or (same and sources is None and not self.textures):
            return replace(self, mesh=mesh)
        points = mesh.vertices if sources is None else sources
        transfer = AttributeTransfer(self.mesh.corners, points, mesh.faces.ravel(), np.full(len(mesh.faces), 3))
        colours = uvs = slots = coverage = None
        if self.colours is not None:
            textured = TexturedMesh(self.mesh, self.colours, self.textures)
            colours = textured.colours_at(*transfer.closest_to_vertices)[mesh.faces]
        if self.coverage is not None:
            coverage = transfer.to_vertices(self.coverage[..., None])[mesh.faces, 0]
        if self.slots is not None:
            slots = transfer.to_faces(self.slots)
        if self.uvs is not None and (self.image is not None or self.normal_map is not None):
            uvs = transfer.to_corner_uvs(self.uvs).reshape(-1, 3, 2)
        elif self.uvs is not None:
            # A file shares a vertex only among corners with equal UVs, so they start equal and part only at seams.
            shared = transfer.to_vertices(self.uvs)[mesh.faces]
            triangles, weights = transfer.closest_to_faces
            uvs = _without_seams(shared, self.mesh.corners[triangles], self.uvs[triangles], weights, points[mesh.faces])
        return AttributedMesh(mesh, colours, uvs, slots, (), self.image, self.normal_map, coverage)


class AttributeTransfer:
    """Resample values on n source triangles at the closest points to another mesh's vertices, faces or corners.

    `source` is (n, 3, 3). The other mesh has (v, 3) `vertices` and polygons of (f,) `sizes`, whose (c,)
    `corner_vertices` are laid end to end. Each kind of element is located once, however many attributes follow.
    """

    def __init__(self, source: Floats, vertices: Floats, corner_vertices: Ints, sizes: Ints) -> None:
        self._source = source
        self._search = ClosestPoints(source)
        self._vertices = vertices
        self._corner_vertices = corner_vertices
        self._corners = vertices[corner_vertices]
        self._sizes = sizes

    def to_vertices(self, values: np.ndarray) -> Floats:
        """(n, 3, k) values at the source's corners give (v, k)."""
        triangles, weights = self.closest_to_vertices
        return np.einsum("ij,ijk->ik", weights, values[triangles])

    def to_faces(self, values: np.ndarray) -> np.ndarray:
        """(n, ...) values on the source's triangles give (f, ...), with no blending."""
        return values[self.closest_to_faces[0]]

    def to_corners(self, values: np.ndarray) -> Floats:
        """(n, 3, k) values at the source's corners give (c, k). Each corner takes its own face's side of a seam."""
        triangles, weights = self._corner_samples
        return np.einsum("ij,ijk->ik", weights, values[triangles])

    def to_corner_uvs(self, uvs: Floats) -> Floats:
        """(n, 3, 2) UVs of an atlas give (c, 2). A face keeps to the chart under its centroid, however large it is."""
        triangles = np.repeat(self.closest_to_faces[0], self._sizes)
        source, own = self._source[triangles], uvs[triangles]
        extrapolated = np.einsum("ij,ijk->ik", barycentric(source, self._corners), own)
        scale = lengths(np.diff(own, axis=1)).sum(axis=1) / lengths(np.diff(source, axis=1)).sum(axis=1).clip(1e-300)
        reach = scale * lengths(self._corners - np.repeat(self._centroids, self._sizes, axis=0))
        nearest = self.to_vertices(uvs)[self._corner_vertices]
        is_in_chart = lengths(nearest - extrapolated) <= _CHART_BEND * reach
        return np.where(is_in_chart[:, None], nearest, extrapolated)

    @cached_property
    def closest_to_vertices(self) -> tuple[Ints, Floats]:
        """(v,) source triangles and (v, 3) barycentric coordinates."""
        return self._search.to(self._vertices)

    @cached_property
    def closest_to_faces(self) -> tuple[Ints, Floats]:
        """(f,) source triangles and (f, 3) barycentric coordinates, for the faces' centroids."""
        return self._search.to(self._centroids)

    @cached_property
    def _centroids(self) -> Floats:
        return means_by(np.repeat(np.arange(len(self._sizes)), self._sizes), self._corners)

    @cached_property
    def _corner_samples(self) -> tuple[Ints, Floats]:
        """A corner extrapolates the triangle under its face's centroid, unless it reaches far past that."""
        triangles = np.repeat(self.closest_to_faces[0], self._sizes)
        weights = barycentric(self._source[triangles], self._corners)
        far = np.flatnonzero(weights.min(axis=1) < -_MAX_OVERHANG)
        corners = self._corners[far]
        centroids = np.repeat(self._centroids, self._sizes, axis=0)[far]
        insets = corners + np.multiply(_CORNER_INSET, centroids - corners)
        # Most lie over the triangle that is closest to their vertex, and need no search.
        nearby = self.closest_to_vertices[0][self._corner_vertices[far]]
        missed = barycentric(self._source[nearby], insets).min(axis=1) < 0
        nearby[missed] = self._search.to(insets[missed])[0]
        triangles[far] = nearby
        weights[far] = barycentric(self._source[triangles[far]], corners)
        return triangles, weights


def _without_seams(
    uvs: Floats, source: Floats, source_uvs: Floats, centroid_weights: Floats, corners: Floats
) -> Floats:
    """A corner across a UV seam would smear the whole image over its triangle. So it extrapolates the map of the source
    triangle that is closest to the new one's centroid.

    `corners` and `source` are (n, 3, 3), `uvs` and `source_uvs` (n, 3, 2). `centroid_weights` is (n, 3): the closest
    point's barycentric coordinates. Returns (n, 3, 2) UVs.
    """
    projected = barycentric(source, corners.mean(axis=1))
    weights = np.stack([centroid_weights + barycentric(source, corners[:, k]) - projected for k in range(3)], axis=1)
    extrapolated = weights @ source_uvs
    uv_length = lengths(np.diff(source_uvs, axis=1)).sum(axis=1)
    length = lengths(np.diff(source, axis=1)).sum(axis=1)
    uv_scale = uv_length / np.maximum(length, 1e-300)
    uv_size = uv_scale * lengths(corners - np.roll(corners, 1, axis=1)).max(axis=1)
    # A sliver's map is not to be trusted far beyond it.
    centre = centroid_weights[:, None] @ source_uvs
    radius = lengths(extrapolated - centre).max(axis=1)
    shrink = np.minimum(1, uv_size / np.maximum(radius, 1e-300))
    extrapolated = centre + (extrapolated - centre) * shrink[:, None, None]
    across_seam = lengths(uvs - extrapolated) > _SEAM_JUMP * uv_size[:, None]
    return np.where(across_seam[..., None], extrapolated, uvs)
