"""The base colour of glTF primitives: a material's factor, times the vertices' colours or its texture."""

from typing import Any
from urllib.parse import unquote

import numpy as np

from ..arrays import Floats, Ints
from ..meshes.attributes import AttributedMesh
from ..meshes.mesh import Mesh
from ..meshes.textures import Texture
from .companions import note_missing, texture_pixels
from .gltf_data import GltfData, unit_floats

_CLAMP, _MIRROR = 33071, 33648
"""glTF's codes for a texture that does not simply repeat."""

_EDGE = 1e-6
"""A clamped coordinate stays this far inside the image, since 1 would wrap round to 0."""


class GltfPaint:
    def __init__(self, data: GltfData) -> None:
        self._data = data
        self._pixels: dict[tuple[Any, ...], Floats | None] = {}

    def on(self, mesh: Mesh, primitive: dict[str, Any], corners: Ints) -> AttributedMesh:
        """The (triangles, 3) `corners` are the mesh's, as rows of the primitive's accessors."""

        def attribute(name: str) -> Floats | None:
            index = primitive["attributes"].get(name)
            return None if index is None else unit_floats(self._data.accessor(index)[corners]).astype(float)

        factor, shown = self._base_colour(primitive)
        tint = np.ones(3) if factor is None else np.array(factor, float)[[0, 1, 2]]
        colours = attribute("COLOR_0")
        if colours is not None:
            colours = tint * colours[..., [0, 1, 2]]
        elif factor is not None or shown:
            colours = np.broadcast_to(tint, (len(corners), 3, 3))
        mapping = shown.get("extensions", {}).get("KHR_texture_transform", {})
        uvs = attribute(f"TEXCOORD_{mapping.get('texCoord', shown.get('texCoord', 0))}")
        if uvs is None:
            return AttributedMesh(mesh, colours)
        textures = self._textures(shown["index"], _mapped(uvs, mapping), tint) if shown else ()
        return AttributedMesh(mesh, colours, _upward(uvs), None, textures)

    def _base_colour(self, primitive: dict[str, Any]) -> tuple[list[float] | None, dict[str, Any]]:
        """The factor, and the reference to a texture."""
        material = {} if primitive.get("material") is None else self._data.entry("materials", primitive["material"])
        if older := material.get("extensions", {}).get("KHR_materials_pbrSpecularGlossiness"):
            return older.get("diffuseFactor"), older.get("diffuseTexture", {})
        pbr = material.get("pbrMetallicRoughness", {})
        return pbr.get("baseColorFactor"), pbr.get("baseColorTexture", {})

    def _textures(self, index: int, uvs: Floats, tint: Floats) -> tuple[Texture, ...]:
        """The texture at (triangles, 3, 2) UVs, or none if its image cannot be read."""
        texture = self._data.entry("textures", index)
        sampler = self._data.entry("samplers", texture["sampler"]) if "sampler" in texture else {}
        wraps = np.array([sampler.get("wrapS", 0), sampler.get("wrapT", 0)])
        source = [place["source"] for place in (texture, *texture.get("extensions", {}).values()) if "source" in place]
        key = (source[0], *wraps, *tint)
        if key not in self._pixels:
            pixels = self._image(source[0])
            if pixels is not None and wraps[0] == _MIRROR:
                pixels = np.hstack([pixels, pixels[:, ::-1]])
            if pixels is not None and wraps[1] == _MIRROR:
                pixels = np.vstack([pixels[::-1], pixels])
            self._pixels[key] = None if pixels is None else (tint * pixels).astype(np.float32)
        uvs = np.where(wraps == _CLAMP, uvs.clip(_EDGE, 1 - _EDGE), np.where(wraps == _MIRROR, uvs / 2, uvs))
        return () if (pixels := self._pixels[key]) is None else (Texture(pixels, _upward(uvs)),)

    def _image(self, index: int) -> Floats | None:
        image = self._data.entry("images", index)
        data = self._data.resource(image["uri"]) if "uri" in image else bytes(self._data.view(image["bufferView"]))
        if data is None:
            note_missing(self._data.file, unquote(image["uri"]))
            return None
        return texture_pixels(self._data.file, data)


def _mapped(uvs: Floats, mapping: dict[str, Any]) -> Floats:
    """(..., 2) UVs under a KHR_texture_transform."""
    cosine, sine = np.cos(mapping.get("rotation", 0)), np.sin(mapping.get("rotation", 0))
    return (uvs * mapping.get("scale", 1)) @ np.array([[cosine, -sine], [sine, cosine]]) + mapping.get("offset", 0)


def _upward(uvs: Floats) -> Floats:
    """glTF's v runs down."""
    return uvs * (1, -1) + (0, 1)
