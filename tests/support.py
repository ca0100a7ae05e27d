"""Inputs and independent judges that several test files use."""

import atexit
import importlib.util
import json
import os
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from manifold3d import CrossSection, Manifold

from crystfd.core import Mesh, ball, cell_block, deform, dirichlet_cell, load_group
from crystfd.core.files.design import as_design, design_text
from crystfd.core.interlocking.finite_motion import follow_twists
from crystfd.core.meshes.solids import to_mesh

ROOT = Path(__file__).resolve().parents[1]
RELEASES = sorted((ROOT / "tests" / "fixtures").iterdir())
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared"
THOROUGH = os.environ.get("CRYSTFD_THOROUGH") == "1"
only_if_thorough = pytest.mark.skipif(not THOROUGH, reason="slow; python run.py test --thorough runs it")
CUBIC = (1, 1, 1, 90, 90, 90)
MIRRORS_ONLY = {47, 123, 187, 191, 216, 221, 225}
P23_SPOT = (0.137, 0.137, 0.372)
"""On a face of the paper's cell, with room for a ball of radius 0.13."""


def data_json(path):
    return json.loads((DATA / path).read_text(encoding="utf-8"))


def shared(path):
    """A file of other people's, which the repository may not hold."""
    if not SHARED.exists():
        pytest.skip(f"needs ../shared/{path}, which is not ours to distribute")
    return SHARED / path


def shared_json(path):
    return json.loads(shared(path).read_text(encoding="utf-8"))


@cache
def tool(name):
    """A script in tools/, as a module."""
    spec = importlib.util.spec_from_file_location(name, ROOT / "tools" / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


MADE_MODELS = list(tool("models").MODELS)
REAL_MODELS = [
    "stanford-bunny.obj",
    "spot.obj",
    "spot_quads.obj",
    "rocker-arm.obj",
    "featuretype.STL",
    "multibody.stl",
    "cycloidal.ply",
    "negative_indices.obj",
]
"""Other people's, in the order of their script-made counterparts."""


@cache
def _model_folder():
    folder = tempfile.TemporaryDirectory()
    atexit.register(folder.cleanup)
    return Path(folder.name)


@cache
def model(name):
    """The file of one of MADE_MODELS or REAL_MODELS, and the facts about it."""
    if name in MADE_MODELS:
        contents, facts = tool("models").MODELS[name]()
        (_model_folder() / name).write_bytes(contents)
        return _model_folder() / name, facts
    facts = shared_json("data/meshes/expected.json")["files"][name]
    return shared(f"data/meshes/{name}"), facts if facts["winding_consistent"] else facts | {"volume": None}


def model_file(name):
    return model(name)[0]


@cache
def p23_cell():
    return dirichlet_cell(load_group("P 2 3", lattice=CUBIC), ("1/4", "1/8", "1/4"))


@cache
def p23_stamped():
    return deform(p23_cell(), ball(P23_SPOT, 0.1, detail=4))


@cache
def unit_cube():
    """The cell of P1 from -1/2 to 1/2."""
    return cell_block(dirichlet_cell(load_group(1, lattice=CUBIC), (0, 0, 0)))


def torus(centre, radius, tube):
    return to_mesh(Manifold.revolve(CrossSection.circle(tube, 12).translate((radius, 0)), 20).translate(centre))


def all_groups():
    """The 230, then the 17."""
    return [load_group(n) for n in range(1, 231)] + [load_group(n, dimension=2) for n in range(1, 18)]


def sweep(items, start, step=4):
    """For the slowest loops: a sample of the items, or all in a thorough run. Give each loop another start."""
    return items if THOROUGH else items[start::step]


def slow(*values):
    """A case of a parametrised test that only a thorough run takes."""
    return pytest.param(*values, marks=only_if_thorough)


def joined(*meshes):
    starts = np.cumsum([0] + [len(mesh.vertices) for mesh in meshes])
    faces = np.concatenate([mesh.faces + start for mesh, start in zip(meshes, starts, strict=False)])
    return Mesh(np.concatenate([mesh.vertices for mesh in meshes]), faces)


def winding(mesh, points):
    """The generalised winding number, by solid angles. It shares nothing with the product's ray casting."""
    result = []
    for chunk in np.array_split(points, max(1, len(points) * len(mesh.faces) // 500_000)):
        a, b, c = np.moveaxis(mesh.corners[None] - chunk[:, None, None], 2, 0)
        la, lb, lc = (np.linalg.norm(x, axis=-1) for x in (a, b, c))
        below = la * lb * lc + (a * b).sum(-1) * lc + (b * c).sum(-1) * la + (c * a).sum(-1) * lb
        result.append(np.arctan2((a * np.cross(b, c)).sum(-1), below).sum(1) / (2 * np.pi))
    return np.concatenate(result)


def cover_counts(mesh, placements, points):
    """How many copies hold each point."""
    counts = np.zeros(len(points), int)
    low, high = mesh.vertices.min(0), mesh.vertices.max(0)
    for back in np.linalg.inv(placements):
        local = points @ back[:3, :3].T + back[:3, 3]
        near = ((local >= low) & (local <= high)).all(1)
        if near.any():
            counts[near] += winding(mesh, local[near]) > 0.5
    return counts


def second_opinion(block, samples=300):
    """The faults that tools/check_tiling.py finds."""
    return tool("check_tiling").judge(json.loads(design_text(as_design(block))), samples)


def stepped(assembly, found):
    """The placements after the step of a verdict's motion."""
    about = assembly.placements.copy()
    about[:, :3, 3] = assembly.centres
    return follow_twists(about, found.motion, found.step) @ np.linalg.inv(about) @ assembly.placements


def saved_variants(text):
    """One text as other tools and systems save it."""
    return {
        "bom": text.encode("utf-8-sig"),
        "utf-16": text.encode("utf-16"),
        "utf-16-be unmarked": text.encode("utf-16-be"),
        "latin-1": text.encode("latin-1"),
        "crlf": text.replace("\n", "\r\n").encode(),
        "cr": text.replace("\n", "\r").encode(),
        "blank lines": ("\n" + text.replace("\n", "\n\n")).encode(),
        "upper": text.upper().encode(),
        "lower": text.lower().encode(),
    }


@cache
def creature():
    """Four legs, a neck, a head and two ears, as overlapping parts. Also the tips of the legs and the ears."""
    feet = [(x, y, -0.85) for x in (-0.55, 0.55) for y in (-0.25, 0.25)]
    ears = [(1.0, y, 1.15) for y in (-0.3, 0.3)]
    limbs = [((x, y, 0), (x, y, z), 0.14) for x, y, z in feet] + [((1.05, 0, 0.7), tip, 0.08) for tip in ears]
    limbs += [
        ((-0.45, 0, 0), (0.45, 0, 0), 0.45),
        ((0.6, 0, 0.1), (1, 0, 0.6), 0.2),
        ((1, 0, 0.65), (1.3, 0, 0.55), 0.25),
    ]
    parts = [(Manifold.sphere(r, 16).translate(a) + Manifold.sphere(r, 16).translate(b)).hull() for a, b, r in limbs]
    return joined(*map(to_mesh, parts)), np.array(feet + ears)


def paint_at(design, places):
    """The (..., 4) pixels of a tile's paint at (..., 2) places, where its design's transform lays it."""
    from crystfd.core.blocks.uvs import top_triangles

    top = top_triangles(design.block.mesh)
    corners = design.block.mesh.transformed(design.transform).corners[top, :, :2].reshape(-1, 2)
    fit = np.linalg.lstsq(np.c_[corners, np.ones(len(corners))], design.paint.uvs[top].reshape(-1, 2), rcond=None)[0]
    pixels = ((np.array(places) @ fit[:2] + fit[2]) * design.paint.image.shape[1::-1]).astype(int)
    return design.paint.image[pixels[..., 1], pixels[..., 0]]
