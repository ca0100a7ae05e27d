"""SVG files and pictures are read as they look. rsvg-convert is the viewer that judges."""

import base64
import gzip
import io
import json
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter
from scipy.ndimage import binary_erosion, binary_fill_holes
from support import saved_variants

from crystfd.core import CrystFDWarning, FileError
from crystfd.core.cli import main
from crystfd.core.files.drawings import read_figure
from crystfd.core.files.load_shape import load_shape
from crystfd.core.meshes.contours import above_zero
from crystfd.core.meshes.rasters import covered_pixels
from crystfd.core.meshes.silhouette import Silhouette

AWKWARD = Path(__file__).parents[1] / "data" / "awkward"
EXPECTED = json.loads((AWKWARD / "expected.json").read_text(encoding="utf-8"))

SVG = """<?xml version="1.0" encoding="UTF-8"?>
<!-- Pâte -->
<svg xmlns="http://www.w3.org/2000/svg" width="200" height="100" viewBox="0 0 200 100">
{}
</svg>
"""

ELL = '<path d="M10 10H60V30H30V70H10Z"/>'


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def area(path):
    return load_shape(path).mesh.areas.sum()


def written(text, name="a.svg"):
    Path(name).write_text(text if text.startswith(("<svg", "<!")) else SVG.format(text), encoding="utf-8")
    return name


def mask_of(mesh, width, height, scale=1):
    """Top row first. The mesh's y is from 0 to the height."""
    y, x = np.mgrid[height * scale - 0.5 : 0 : -1, 0.5 : width * scale] / scale
    return Silhouette(mesh, 1_000_000).contains(np.dstack([x, y]))


def differ(first, second):
    """Whether by more than their edges."""
    return binary_erosion(first ^ second, np.ones((2, 2))).any() or (first ^ second).sum() > 0.05 * first.sum()


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.endswith((".svg", ".png"))])
def test_the_awkward_files(name):
    right = EXPECTED[name]["right"]
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        mesh = load_shape(AWKWARD / name).mesh
    assert bool(notes) == (name in ("text-mixed.svg", "tight-crop.png"))
    if isinstance(right, str):
        # The last two are the areas that rsvg-convert paints.
        right = {"area": {"text-mixed": 1800, "em-size": 46.08, "dots600": 376_082, "stroke300": 10_098}[name[:-4]]}
    assert mesh.areas.sum() == pytest.approx(right["area"], rel=0.02 if name == "stroke300.svg" else 0.003)
    if "bounds" in right:
        assert np.array([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)]) == pytest.approx(
            np.array(right["bounds"]), abs=0.06
        )


@pytest.mark.skipif(not shutil.which("rsvg-convert"), reason="needs rsvg-convert, from librsvg")
@pytest.mark.parametrize(
    "body",
    [
        '<path d="M20 80L50 20L80 80m30 0a20 30 40 1 1 50-20" fill="none" stroke="red" stroke-width="9"'
        ' stroke-linecap="square"/>',
        '<path d="M20 50Q100 0 180 80" fill="none" stroke="#000" stroke-width="8" stroke-dasharray="20 12"/>',
        '<clipPath id="c"><circle cx="60" cy="50" r="35"/></clipPath>'
        '<rect width="70" height="70" clip-path="url(#c)"/>',
        '<mask id="m"><rect width="200" height="100" fill="#fff"/><circle cx="90" cy="50" r="30"/></mask>'
        '<circle cx="60" cy="50" r="40" mask="url(#m)"/>',
        '<marker id="m" orient="auto" overflow="visible"><path d="M0-2L4 0L0 2z"/></marker>'
        '<path d="M20 20L120 60" stroke="#000" stroke-width="8" marker-end="url(#m)"/>',
        "<style>g > .a { display: none } #b { fill: none; stroke: blue; font-size: 16px; stroke-width: .5em }</style>"
        '<g><circle class="a" r="90"/></g><path id="b" d="M20 20L90 80L160 20"/>',
        '<symbol id="s" viewBox="0 0 2 2"><path d="M0 0H2L1 2z"/></symbol>'
        '<use href="#s" x="50" width="90" height="70"/>',
        '<circle cx="200" cy="50" r="25"/><svg x="40" width="60" height="60"><circle cx="50" cy="50" r="30"/></svg>',
        '<g opacity=".2"><ellipse cx="60" cy="50" rx="50" ry="20"/></g><circle cx="110" cy="50" r="25"/>',
        '<g visibility="hidden"><circle r="90"/><circle visibility="visible" cx="50%" cy="50%" r="20%"/></g>',
        '<switch><circle requiredExtensions="none" r="90"/><circle cx="99" cy="50" r="30"/><circle r="60"/></switch>',
        '<path transform="matrix(1 .3 .9 -1 0 70)" d="M20 20a30 15 30 1 0 40 10z" fill="#fff"/>',
    ],
)
def test_svg_as_a_viewer_shows_it(body):
    picture = subprocess.run(["rsvg-convert", "-z", "3", written(body)], capture_output=True, check=True).stdout
    seen = np.array(Image.open(io.BytesIO(picture)).convert("RGBA"))[..., 3] > (25 if "opacity" in body else 127)
    up = np.eye(4)
    up[1, 3] = 100
    assert not differ(binary_fill_holes(seen), mask_of(load_shape("a.svg").mesh.transformed(up), 200, 100, 3))


def png_data():
    picture = Image.new("RGB", (100, 100), "white")
    ImageDraw.Draw(picture).polygon([(10, 10), (59, 10), (59, 29), (29, 29), (29, 69), (10, 69)], "black")
    stream = io.BytesIO()
    picture.save(stream, "PNG")
    return stream.getvalue()


LINKED = '<image width="100" height="100" href="{}"/>'


@pytest.mark.parametrize(
    "text",
    [
        f'<rect width="200" height="100" fill="#fff" fill-opacity=".01"/>{ELL}',
        f'<linearGradient id="g"><stop stop-color="red"/><stop offset="1" stop-color="blue"/></linearGradient>'
        f'<g><path d="M0 0h9" fill="none"/><rect width="100%" height="100%" fill="url(#g)"/></g>{ELL}',
        f'<rect x="2" y="2" width="196" height="96" fill="none" stroke="#000"/>{ELL}',
        f'{ELL}<rect x="2" y="2" width="196" height="96" fill="none" stroke="#000"/>',
        '<rect width="200" height="100" fill="#fff"/><rect x="10" y="10" width="50" height="60"/>'
        '<rect x="30" y="30" width="50" height="60" fill="#fff"/>',
        '<filter id="f" x="-1" y="-1" width="3" height="3"><feDropShadow dx="5" dy="5" stdDeviation="3"'
        f' flood-opacity=".4"/></filter><g filter="url(#f)">{ELL}</g>',
        '<path d="M10 10H60V30H30V70M29.9 70H10V10.5" fill="none" stroke="#000" stroke-width=".001"/>',
        "<style>:root { --ink: navy }</style>"
        '<path d="M20 70V20H60" fill="none" stroke-width="20" stroke="var(--ink)"/>',
        f'<svg viewBox="0 0 100 100"><title>a&nbsp;b</title>'
        f'<defs><g id="a">{ELL}</g></defs><use xlink:href="#a"/></svg>',
        f'<svg xmlns="http://www.w3.org/2000/svg"><g transform="translate(-400 900)">{ELL}</g></svg>',
        f'<svg xmlns="http://www.w3.org/2000/svg" width="100in" height="100in">{ELL}</svg>',
        f'<svg width="100%" height="75pt" viewBox="-5,-5,50,50"><g transform="scale(.5)">{ELL}</g></svg>',
        '<!DOCTYPE svg [<!ENTITY ns "http://www.w3.org/2000/svg">]>'
        f'<svg xmlns="&ns;" width="100" height="100">{ELL}</svg>',
        LINKED.format("data:image/png;base64," + base64.b64encode(png_data()).decode()),
        LINKED.format("my%20picture.png"),
        '<path d="M20 70V20H60" fill="none" stroke-width="20" stroke="rgb(1 2 3 / 90%)"/>',
        f'<g transform="scale(2)"><g style="transform: translateX(9px) scale(.5) rotate(0deg)">{ELL}</g></g>',
        f'<svg viewBox="0 0 100 100" transform="scale(-1 1)">{ELL}</svg>',
        f'<style>:root {{ fill: none }} path {{ fill: red }}</style><circle r="90"/>{ELL}',
    ],
    ids=range(19),
)
def test_many_ways_to_draw_one_figure(text):
    Path("my picture.png").write_bytes(png_data())
    with warnings.catch_warnings(action="error"):
        mesh = load_shape(written(text)).mesh
    assert mesh.areas.sum() == pytest.approx(1800, rel=0.025)
    assert np.ptp(mesh.vertices, axis=0) == pytest.approx((50, 60, 0), abs=0.5)


def test_styles_that_are_not_read_are_named():
    with pytest.warns(CrystFDWarning, match="nth-child"):
        load_shape(written(f"<style>path:nth-child(2) {{ fill: red }}</style>{ELL}"))


def test_a_polygon_keeps_its_corners_and_a_compressed_file_reads_alike():
    Path("a.svgz").write_bytes(gzip.compress(SVG.format('<path d="M10 10L150 30L90 90L60 40L20 80z"/>').encode()))
    found = load_shape("a.svgz").mesh.vertices[:, :2]
    assert len(found) < 8
    for corner in [(10, -10), (20, -80), (60, -40), (90, -90), (150, -30)]:
        assert np.linalg.norm(found - corner, axis=1).min() < 0.05


def test_nothing_is_read_from_outside_the_folder(tmp_path):
    Path("outside.png").write_bytes(png_data())
    Path("in").mkdir()
    outside = (tmp_path / "outside.png").as_posix()
    for link in ("../outside.png", outside, f"file://{outside}"):
        with pytest.warns(CrystFDWarning, match="is left out"):
            assert area(written(f'<rect x="150" width="9" height="9"/>{LINKED.format(link)}', "in/a.svg")) < 82
    inner = base64.b64encode(SVG.format(LINKED.format(outside)).encode()).decode()
    body = LINKED.format(f"data:image/svg+xml;base64,{inner}")
    assert area(written(f'<rect x="150" width="9" height="9"/>{body}', "in/a.svg")) < 82


def test_a_drawing_beyond_the_limits_is_refused():
    uses = "".join(f'<g id="a{k + 1}">' + f'<use href="#a{k}"/>' * 10 + "</g>" for k in range(9))
    with pytest.raises(FileError, match="over 50,000 elements"):
        load_shape(written(f'<circle id="a0" r="9"/>{uses}'))
    with pytest.raises(FileError, match="nested over"):
        load_shape(written("<g>" * 2000 + ELL + "</g>" * 2000))
    Path("a.svgz").write_bytes(gzip.compress(b" " * (40 << 20), 1))
    with pytest.raises(FileError, match="limit of 30 MB"):
        load_shape("a.svgz")


@pytest.mark.parametrize("seed", range(20))
def test_contours_hold_the_pixels_above_zero(seed):
    generator = np.random.default_rng(seed)
    levels = np.kron(generator.choice([-1.0, 1.0], (9, 13)), np.ones((3, 3)))
    assert np.array_equal(covered_pixels(above_zero(levels), levels.shape), levels > 0)


FIGURES = {
    "L": [(0, 0), (40, 0), (40, 80), (120, 80), (120, 120), (0, 120)],
    "U": [(0, 0), (40, 0), (40, 80), (80, 80), (80, 0), (120, 0), (120, 120), (0, 120)],
    "T": [(0, 0), (120, 0), (120, 40), (80, 40), (80, 120), (40, 120), (40, 40), (0, 40)],
    "arrow": [(0, 40), (60, 40), (60, 0), (120, 60), (60, 120), (60, 80), (0, 80)],
}


def figure_picture(name, margin, ground="white", ink="black"):
    """The picture, and its figure as a mask."""
    mask = Image.new("1", (120 + 2 * margin,) * 2)
    ImageDraw.Draw(mask).polygon([(x + margin, y + margin) for x, y in FIGURES[name]], 1)
    picture = Image.new("RGBA", mask.size, ground)
    picture.paste(ink, mask=mask)
    return picture, np.array(mask)


def bordered(picture, mask, width, colour):
    outer = Image.new("RGBA", (picture.width + 2 * width, picture.height + 2 * width), colour)
    outer.paste(picture, (width, width))
    return outer, np.pad(mask, width)


def photographed(picture, mask):
    values = np.array(picture.convert("RGB").filter(ImageFilter.GaussianBlur(0.8)), float)
    values = values * np.linspace(0.55, 0.95, len(values))[:, None] + np.random.default_rng(0).normal(
        0, 5, values.shape
    )
    stream = io.BytesIO()
    Image.fromarray(values.clip(0, 255).astype(np.uint8)).save(stream, "JPEG", quality=60)
    return Image.open(stream), mask


def outlined(picture, mask):
    picture.paste("white", mask=Image.fromarray(binary_erosion(mask, iterations=2)))
    return picture, mask


def in_bars(picture, mask):
    outer = Image.new("RGBA", (picture.width, picture.height + 60), "black")
    outer.paste(picture, (0, 30))
    return outer, np.pad(mask, ((30, 30), (0, 0)))


def on_chequers(picture, mask):
    squares = np.add.outer(*[np.arange(len(mask)) // 8] * 2) % 2 == 1
    picture.paste((204, 204, 204, 255), mask=Image.fromarray(squares & ~mask))
    return picture, mask


CLEAR = (0, 0, 0, 0)

PICTURES = {
    "tight": lambda name: figure_picture(name, 0),
    "tight, in colour": lambda name: figure_picture(name, 0, "ivory", "crimson"),
    "tight and clear": lambda name: figure_picture(name, 0, CLEAR),
    "tight outline": lambda name: outlined(*figure_picture(name, 0)),
    "outline": lambda name: outlined(*figure_picture(name, 9)),
    "light on dark": lambda name: figure_picture(name, 9, "black", "white"),
    "thin frame": lambda name: bordered(*figure_picture(name, 20), 1, "black"),
    "thick frame": lambda name: bordered(*figure_picture(name, 20), 12, "brown"),
    "frame in a margin": lambda name: bordered(*bordered(*figure_picture(name, 20), 3, "black"), 9, "white"),
    "frame on nothing": lambda name: bordered(*figure_picture(name, 20, CLEAR), 3, "black"),
    "clear margin": lambda name: bordered(*figure_picture(name, 20), 1, CLEAR),
    "wide clear margin": lambda name: bordered(*figure_picture(name, 20), 90, CLEAR),
    "clear margin round a tight crop": lambda name: bordered(*figure_picture(name, 0), 5, CLEAR),
    "bars": lambda name: in_bars(*figure_picture(name, 20)),
    "chequers": lambda name: on_chequers(*figure_picture(name, 20)),
    "card": lambda name: bordered(*figure_picture(name, 20, "skyblue", "white"), 15, "white"),
    "photograph": lambda name: photographed(*figure_picture(name, 30)),
}


@pytest.mark.filterwarnings("ignore:The figure reaches")
@pytest.mark.parametrize("kind", PICTURES)
def test_the_figure_is_found(kind):
    for name in FIGURES:
        picture, mask = PICTURES[kind](name)
        picture.save("a.png")
        found = mask_of(load_shape("a.png").mesh, *picture.size)
        assert (found & mask).sum() > 0.92 * (found | mask).sum(), name


def test_a_doubtful_figure_is_told_shown_and_inverted(capsys):
    picture, mask = figure_picture("U", 0, "black", "white")
    picture.save("a.png")
    assert main(["grow", "a.png", "--figure", "-o", "guess.png"]) == 0
    assert "invert it" in capsys.readouterr().err
    assert main(["grow", "a.png", "--invert", "--figure", "-o", "seen.png"]) == 0
    for name, expected in (("guess.png", ~mask), ("seen.png", mask)):
        red, _, blue = np.array(Image.open(name), int).transpose(2, 0, 1)
        assert not differ(expected, red == blue)
    assert main(["grow", "a.png", "--figure", "-o", "a.png"]) == 2
    stencil = written('<path fill-rule="evenodd" d="M5 5H90V90H5z M10 10H60V30H30V70H10Z"/>')
    assert read_figure(stencil, invert=True).attributed.mesh.areas.sum() == pytest.approx(1800, rel=0.003)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ('<circle cx="50" cy="50" r="40"/>', np.pi * 1600),
        (
            '<g transform="translate(50 9) rotate(30) scale(2)">'
            '<rect width="10" height="20" fill="none" stroke="red"/></g>',
            924,
        ),
        ('<rect width="200" height="100" fill="#fff"/><path d="M10 10h30v30z"/>', 450),
        ('<path fill-rule="evenodd" d="M0 0h30v30h-30z M10 10h10v10h-10z"/>', 800),
        ('<path d="M0 0v30h30v-30z M10 10h10v10h-10z"/>', 800),
        ('<path d="M0 0h30v30h-30z M10 10h10v10h-10z"/>', 900),
        ('<rect width="20" height="20"/><rect x="10" width="20" height="20" fill="red"/>', 600),
        ('<rect width="20" height="20"/><rect x="50" width="9" height="9" style="display:none"/>', 400),
        ('<defs><rect id="a" width="10" height="10"/></defs><use href="#a"/><use href="#a" x="20"/>', 200),
        ('<path d="M0 9h100" fill="none" stroke="#000" stroke-width="4"/>', 400),
        ('<rect width="20" height="20" fill="url(#missing) red"/>', 400),
    ],
)
def test_svg_outlines(tmp_path, body, expected):
    (tmp_path / "a.svg").write_text(SVG.format(body), encoding="utf-8")
    assert area("a.svg") == pytest.approx(expected, rel=0.003)


def test_an_svg_file_is_upright_however_it_was_saved(tmp_path):
    for name, data in saved_variants(SVG.format('<path d="M0 100H40L0 0z"/>')).items():
        if name not in ("upper", "lower"):  # XML minds its case.
            (tmp_path / "a.SVG").write_bytes(data)
            corners = load_shape("a.SVG").mesh.vertices[:, :2]
            assert sorted(corners.round(0).tolist()) == [[0, -100], [0, 0], [40, -100]], name


def drawn(mode, ground, ink):
    """A disc of radius 60 in the top left, a speck, and for the opaque ones an eye in the colour of the ground."""
    image = Image.new(mode, (300, 200), ground)
    pen = ImageDraw.Draw(image)
    pen.ellipse((20, 10, 139, 129), ink)
    pen.point((250, 150), ink)
    if "A" not in mode:
        pen.ellipse((60, 40, 80, 60), ground)
    return image


@pytest.mark.parametrize(
    ("name", "mode", "ground", "ink"),
    [
        ("a.png", "L", 255, 0),
        ("a.png", "1", 0, 1),
        ("a.PNG", "RGBA", (0, 0, 0, 0), (0, 0, 0, 255)),
        ("a.png", "LA", (255, 0), (255, 255)),
        ("a.png", "I;16", 60000, 9000),
        ("a.jpg", "RGB", (40, 160, 60), (200, 60, 40)),
        ("a.jpg", "CMYK", (0, 0, 0, 0), (0, 0, 200, 0)),
        ("a.gif", "L", 200, 170),
        ("a.webp", "RGB", "white", "navy"),
    ],
)
def test_silhouettes(name, mode, ground, ink):
    drawn(mode, ground, ink).save(name)
    mesh = load_shape(name).mesh
    assert mesh.areas.sum() == pytest.approx(np.pi * 3600, rel=0.04)
    assert Silhouette(mesh).sample(20_000).mean(axis=0) == pytest.approx((80, 130), abs=1)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.svg", b"<svg><path", "damaged or is no SVG"),
        ("a.svg", SVG.format("<text>Hello</text>").encode(), "convert text to paths"),
        ("a.png", b"\x89PNG\r\n\x1a\n123", "no picture"),
        ("a.png", b"", "is empty"),
        ("a.pdf", b"%PDF", r"\.svgz, \.png"),
    ],
)
def test_bad_drawings(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(FileError, match=message):
        load_shape(name)
