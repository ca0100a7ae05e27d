"""An SVG file's tree, made fit for resvg: mended, within limits, and referring to no other file."""

import base64
import contextlib
import gzip
import html.entities
import io
import os
import re
import warnings
import xml.etree.ElementTree as ET
import zlib
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ..errors import CrystFDWarning, MeshError
from ..numbers import quoted
from ..text import decode
from .svg_styles import respell_styles

MAX_SVG_BYTES = 30 << 20
"""With the pictures that it links to."""

MAX_ELEMENTS = 50_000
"""Counting each as often as it is used."""

SVG = "{http://www.w3.org/2000/svg}"

_XLINK = "http://www.w3.org/1999/xlink"
_HREFS = ("href", f"{{{_XLINK}}}href")
_MAX_DEPTH = 200
_DAMAGED = "It is damaged or is no SVG file. Save it again as plain SVG."
_TOO_LARGE = f"It is over the limit of {MAX_SVG_BYTES >> 20} MB for a drawing. Simplify it, or export it as PNG."

_GROUPS = {f"{SVG}{name}" for name in ("svg", "g", "a", "switch")}
_SHAPES = {
    f"{SVG}{name}" for name in ("rect", "path", "polygon", "polyline", "circle", "ellipse", "line", "use", "image")
}
_TEXTS = {f"{SVG}{name}" for name in ("text", "flowRoot", "foreignObject")}

_PIXELS_PER_UNIT = {
    "": 1,
    "px": 1,
    "pt": 4 / 3,
    "pc": 16,
    "in": 96,
    "cm": 96 / 2.54,
    "mm": 96 / 25.4,
    "em": 16,
    "ex": 8,
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def parse_document(data: bytes, folder: Path | None) -> ET.Element:
    """The root. Text, and links to anything but a picture in the folder or below it, are left out with a warning."""
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_SVG_BYTES + 1)
        if len(data) > MAX_SVG_BYTES:
            raise MeshError(_TOO_LARGE)
        root = ET.fromstring(_mended(decode(data)))
    except (ET.ParseError, OSError, EOFError, zlib.error):
        raise MeshError(_DAMAGED) from None
    for element in root.iter():
        if "}" not in element.tag:  # As when it was copied out of a web page.
            element.tag = SVG + element.tag
    if root.tag != f"{SVG}svg":
        raise MeshError(_DAMAGED)
    _require_few_elements(root)
    if unread := respell_styles(root):
        message = (
            f"The drawing's styles use {quoted(unread)}, which is not read, so it may differ. Save it as plain SVG."
        )
        warnings.warn(message, CrystFDWarning, stacklevel=2)
    _embed_pictures(root, folder, MAX_SVG_BYTES - len(data))
    return root


def remove_text(root: ET.Element) -> bool:
    """Whether there was any. How it looks depends on the fonts that a machine has."""
    texts = [(parent, child) for parent in root.iter() for child in parent if child.tag in _TEXTS]
    for parent, child in texts:
        parent.remove(child)
    return any("".join(child.itertext()).strip() for _, child in texts)


def has_strokes(root: ET.Element) -> bool:
    """Whether anything might give it one."""
    texts = (
        text for element in root.iter() for text in (element.text or "", element.get("style", ""), *element.attrib)
    )
    return any("stroke" in text for text in texts)


def painted_shapes(group: ET.Element) -> Iterator[ET.Element]:
    """In the order in which they are painted."""
    for child in group:
        if child.tag in _SHAPES:
            yield child
        elif child.tag in _GROUPS:
            yield from painted_shapes(child)


def page_size(root: ET.Element) -> tuple[float, float] | None:
    """In CSS pixels, if the file says."""
    width, height = _length(root.get("width")), _length(root.get("height"))
    if width and height:
        return width, height
    if not (box := view_box_size(root)):
        return None
    scale = width / box[0] if width else height / box[1] if height else 1
    return box[0] * scale, box[1] * scale


def view_box_size(root: ET.Element) -> tuple[float, float] | None:
    """In the drawing's own units."""
    numbers = [float(word) for word in re.findall(_NUMBER, root.get("viewBox", ""))]
    return (numbers[2], numbers[3]) if len(numbers) == 4 and all(1e-12 < n < 1e12 for n in numbers[2:]) else None


def _length(text: str | None) -> float | None:
    match = re.fullmatch(rf"\s*({_NUMBER})\s*([a-z]*)\s*", (text or "").lower())
    length = float(match[1]) * _PIXELS_PER_UNIT.get(match[2], 0) if match else 0
    return length if 1e-12 < length < 1e12 else None


def _mended(text: str) -> str:
    """What a web page allows and XML does not: its entities, and `xlink` undeclared."""
    text = re.sub(r"(?is)^\s*<\?xml.*?\?>", "", text).lstrip()
    if "<!ENTITY" not in text:
        codes = html.entities.name2codepoint
        text = re.sub(r"&(\w+);", lambda match: f"&#{codes[match[1]]};" if match[1] in codes else match[0], text)
    if "xlink:" in text and "xmlns:xlink" not in text:
        text = re.sub(r"<svg\b", f'<svg xmlns:xlink="{_XLINK}"', text, count=1)
    return text


def _require_few_elements(root: ET.Element) -> None:
    named = {f"#{element.get('id')}": element for element in root.iter()}
    counts: dict[ET.Element, int] = {}

    def count(element: ET.Element, depth: int) -> int:
        if depth > _MAX_DEPTH:
            raise MeshError(f"Its groups are nested over {_MAX_DEPTH} deep. Ungroup them, or export it as PNG.")
        if element not in counts:
            counts[element] = 0  # What uses itself is not drawn again.
            links = [element.get(key) for key in _HREFS] if element.tag == f"{SVG}use" else []
            total = 1
            for part in [*element, *(named[link] for link in links if link in named)]:
                total += count(part, depth + 1)
            counts[element] = total
        return counts[element]

    if count(root, 0) > MAX_ELEMENTS:
        raise MeshError(f"It has over {MAX_ELEMENTS:,} elements, which is the limit. Simplify it, or export it as PNG.")


def _embed_pictures(root: ET.Element, folder: Path | None, budget: int) -> None:
    """Every link that is left leads into the file itself."""
    left_out = []
    for element in root.iter():
        is_picture = element.tag in (f"{SVG}image", f"{SVG}feImage")
        for key in [key for key in element.attrib if key.rpartition("}")[2] == "href"]:
            link = element.attrib.pop(key).strip()
            # resvg would try a picture's link as a path, whatever it looks like, unless it is well-formed data.
            if re.match(r"data:[^,#]*,", link) or (link.startswith("#") and not is_picture):
                element.set(key, link)
            elif is_picture and (path := _in_folder(link, folder)):
                budget -= path.stat().st_size
                if budget < 0:
                    raise MeshError(_TOO_LARGE)
                kind = {".jpg": "jpeg", ".svg": "svg+xml"}.get(path.suffix.lower(), path.suffix.lower()[1:])
                element.set(key, f"data:image/{kind};base64,{base64.b64encode(path.read_bytes()).decode()}")
            elif link and (is_picture or element.tag == f"{SVG}use"):
                left_out.append(link)
    if left_out:
        message = (
            f"The drawing links to {quoted(left_out[0])}, which is left out. Embed it, or put a PNG or JPEG beside it."
        )
        warnings.warn(message, CrystFDWarning, stacklevel=2)


def _in_folder(link: str, folder: Path | None) -> Path | None:
    with contextlib.suppress(OSError, ValueError):
        relative = unquote(link).replace("\\", "/")
        if folder is not None and not urlsplit(link).scheme and not relative.startswith("//"):
            path = (folder / relative).resolve()
            is_picture = path.suffix.lower() in (".png", ".jpg", ".jpeg", ".gif", ".webp", ".svg")
            if is_picture and path.is_relative_to(folder.resolve()) and path.is_file() and os.access(path, os.R_OK):
                return path
    return None
