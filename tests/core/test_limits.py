"""Keys do not overflow where numpy's default integers have 32 bits, searches that widen give up, and requests that
are too large are refused before the work."""

import ast
import itertools
import re
from fractions import Fraction

import numpy as np
import pytest
from support import ROOT, only_if_thorough

from crystfd.core import (
    Block,
    CrystFDError,
    Mesh,
    assemble,
    ball,
    cell_block,
    check,
    dirichlet_cell,
    export,
    fill,
    interlock,
    load_design,
    load_group,
    make_editable,
    save,
    sculpt,
)
from crystfd.core.arrays import edge_keys, pair_keys, point_keys
from crystfd.core.assemblies import adjacency
from crystfd.core.assemblies.filling import connectivity
from crystfd.core.blocks import edge_collapse
from crystfd.core.cells import points
from crystfd.core.cli import main
from crystfd.core.files import design
from crystfd.core.groups.operations import Operation
from crystfd.core.growing.meshing.labelling import Labelling
from crystfd.core.growing.meshing.simplicial_grid import SimplicialGrid
from crystfd.core.growing.search.structure_factors import PackingBatch
from crystfd.core.growing.shape.normalised import normalised_form
from crystfd.core.interlocking.constraint_matrix import ConstraintMatrix
from crystfd.core.meshes import figures
from crystfd.core.meshes.silhouette import Silhouette
from crystfd.core.meshes.topology import Edges
from crystfd.core.workers import Workers, core_count

COUNT = re.compile(r"len\(.*\)|(self\.)?\w*(count|STRIDE)|.*\.max\(\) \+ 1")
"""What an index is multiplied by, to make room for another."""


def narrow_arithmetic(source):
    """The expressions that pack a key by hand, or that ask for the platform's own integers."""

    def is_count(node):
        return COUNT.fullmatch(ast.unparse(node))

    def is_scaled(node):
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
            return False
        others = [side for side in (node.left, node.right) if not is_count(side)]
        return len(others) == 1 and not re.fullmatch(r"[\d.]+|_[A-Z_]+", ast.unparse(others[0]))

    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call):
            name, given = ast.unparse(node.func), [*node.args, *(keyword.value for keyword in node.keywords)]
            is_numpy = name.startswith("np.") or name.endswith(".astype")
            is_narrow = is_numpy and any(ast.unparse(value) in ("int", "np.int_") for value in given)
            is_narrow |= name.endswith("cumprod") and "dtype" not in [keyword.arg for keyword in node.keywords]
        elif isinstance(node, ast.BinOp):
            right = ast.unparse(node.right)
            is_narrow = isinstance(node.op, ast.Add) and (is_scaled(node.left) or is_scaled(node.right))
            is_power = isinstance(node.op, ast.LShift | ast.Pow) and re.fullmatch(r"[\dA-Z_]+", ast.unparse(node.left))
            is_narrow |= bool(is_power) and "np.arange" in right and "dtype" not in right
            is_narrow |= isinstance(node.op, ast.MatMult) and any(map(is_count, getattr(node.right, "elts", ())))
        else:
            continue
        if is_narrow:
            yield ast.unparse(node)


@pytest.mark.parametrize(
    "source",
    [
        "1 << BITS * np.arange(3)",
        "faces * count + others",
        "ends + len(mesh.vertices) * owners",
        "starts * (faces.max() + 1) + ends",
        "edges @ (count, 1)",
        "np.cumprod(shape)",
        "points.astype(int)",
        "np.zeros(3, dtype=int)",
    ],
)
def test_narrow_arithmetic_is_recognised(source):
    assert list(narrow_arithmetic(source)) == [source]


def test_keys_are_packed_only_by_the_functions_that_widen():
    """Use `pair_keys`, `edge_keys` or `point_keys`, and name `np.int64`. What is in floats or scalars is listed."""
    harmless = {
        "colour_sum + size * len(target.mesh.faces)",
        "count * (most + rise * attempt) + attempt",
        "mesh.faces[:, ::winding] + 1 + index * len(mesh.vertices)",
        "faces + index * len(mesh.vertices)",
        "_HEADER_BYTES + count * _RECORD.itemsize",
        "entry['pindices'].split() + ['0'] * len(layers)",
        "mesh.faces + count * is_lid[:, None]",
        "_BIN_BASE ** np.arange(dimension)",
    }
    paths = [*(ROOT / "core").rglob("*.py"), *(ROOT / "crystfd_addon").rglob("*.py")]
    found = {text for path in paths for text in narrow_arithmetic(path.read_text(encoding="utf-8"))}
    assert found - harmless == set()


def test_keys_of_32_bit_indices_are_exact():
    first, second = np.random.default_rng(0).integers(2**31 - 1, size=(2, 100), dtype=np.int32)
    assert np.array_equal(np.divmod(pair_keys(first, second, 2**31 - 1), 2**31 - 1), [first, second])
    assert np.array_equal(np.divmod(edge_keys(first, second, 2**31 - 1), 2**31 - 1), np.sort([first, second], axis=0))


@pytest.mark.parametrize(("dimension", "last"), [(2, 2**30 - 1), (3, 2**20 - 1)])
def test_points_have_distinct_keys_or_are_refused(dimension, last):
    values = np.array([-last, -1, 0, 1, last], np.int32)
    grid = np.array(np.meshgrid(*[values] * dimension, indexing="ij")).reshape(dimension, -1)[::-1]
    keys = point_keys(grid).tolist()
    assert keys == sorted(set(keys))
    for beyond in (np.maximum(grid, 0) + 1, np.minimum(grid, 0) - 1):
        with pytest.raises(CrystFDError, match="fewer vertices"):
            point_keys(beyond)


def test_edges_among_many_32_bit_vertices_are_told_apart():
    """Among 2**17 vertices, the keys of edges whose starts are 2**15 apart agree in their low 32 bits."""
    a, b, c = 2**17 - 3, 2**17 - 2, 2**17 - 1
    assert len(Edges(np.array([(0, b, c), (2**15, c, b)], np.int32)).sides_per_edge) == 5
    bipyramid = [(tip, *side[::way]) for tip, way in ((0, 1), (2**15, -1)) for side in ((a, b), (b, c), (c, a))]
    assert not edge_collapse._non_manifold(np.array(bipyramid, np.int32), 2**17)[[0, 2**15, a, b, c]].any()


def test_the_threshold_of_a_large_picture_lies_between_its_two_tones():
    """It divides by a product of two counts of pixels."""
    generator = np.random.default_rng(0)
    half = figures.MAX_PIXELS**2 // 2
    tones = np.r_[generator.uniform(0, 0.1, half), generator.uniform(0.3, 0.4, half)]
    assert figures._otsu_threshold(tones) == pytest.approx(0.2, abs=0.01)


@pytest.fixture
def block():
    return cell_block(dirichlet_cell(load_group("P212121")))


@only_if_thorough
def test_a_long_stroke_on_a_mesh_whose_keys_pass_32_bits(block):
    fine = make_editable(block, 60_000)
    assert len(fine.vertices) ** 2 > 2**31
    middle = fine.vertices[-1]
    near = np.clip(1 - np.linalg.norm(fine.vertices - middle, axis=1) / (0.2 * fine.size), 0, 1)
    outward = (middle - fine.mesh.centre) / np.linalg.norm(middle - fine.mesh.centre)
    pull = 0.4 * fine.size * outward
    after = sculpt(fine, np.outer(3 * near**2 - 2 * near**3, pull))
    assert check(Block(after.group, Mesh(after.vertices, after.faces)))
    assert np.linalg.norm(after.vertices - middle - pull, axis=1).min() < 0.05 * fine.size


def test_a_joined_fill_whose_keys_pass_32_bits(block):
    small, large = ball((0, 0, 0), 0.5), ball((1.7, 0, 0), 1)
    both = Mesh(np.r_[small.vertices, large.vertices], np.r_[small.faces, large.faces + len(small.vertices)])
    filled = fill(block, both, 70_000, connected=True, turn=False)
    assert len(filled) == 70_000
    assert not adjacency.components(filled.neighbour_table).any()
    assert filled.likeness > 0.9


def test_a_grid_that_never_covers_the_packing_gives_up():
    disc = ball((0, 0, 0), 1)
    form = normalised_form(disc, Silhouette(disc), None)
    packing = next(iter(PackingBatch.at_random(1, form, 1, np.random.default_rng(0)).packings()))
    grid = SimplicialGrid(packing, np.eye(2, dtype=np.int64), 0.1)
    assert Labelling(form, grid, 0.25).owned.any()
    grid.node_count += 1
    with pytest.raises(CrystFDError, match="Try another group"):
        Labelling(form, grid, 0.25)


def test_copies_that_cannot_be_added_to_or_joined_are_refused(block, monkeypatch):
    with pytest.raises(CrystFDError, match="Ask for more copies"):
        adjacency.surrounding(block, np.empty((0, 4), np.int64))
    with pytest.raises(CrystFDError, match="cannot be joined"):
        connectivity._pruned(np.array([(0, 1), (1, 2), (2, 0)]), np.arange(3), np.ones(3, bool), 1)
    monkeypatch.setattr(connectivity, "_MAX_VISITED", 500)
    with pytest.raises(CrystFDError, match="cannot be joined"):
        connectivity._best_first_path(block, np.array([0, 0, 0, 0]), np.array([0, 10**6, 0, 0]))


def test_equations_that_no_damping_mends_are_refused(block, monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(ConstraintMatrix, "solver", fail)
    with pytest.raises(CrystFDError, match="test fewer copies"):
        interlock(assemble(block, shells=1), [1])


def test_the_search_for_a_general_point_gives_up(monkeypatch):
    group = load_group("P23")
    monkeypatch.setattr(points, "_general_cell", lambda *_: None)
    with pytest.raises(CrystFDError, match="Give one"):
        points.chunky_cell(group)
    monkeypatch.setattr(points, "_MAX_DRAWS", 0)
    with pytest.raises(CrystFDError, match="Give one"):
        dirichlet_cell(group, "0 0 0")


def test_a_shear_has_no_order():
    with pytest.raises(CrystFDError, match="Check its coefficients"):
        _ = Operation(((1, 1), (0, 1)), (Fraction(0), Fraction(0))).order


@pytest.mark.parametrize("name", ["P23", "I4132", "Pm-3m", "p4g"])
def test_too_many_shells_are_refused_early_and_no_others(name):
    cell = dirichlet_cell(load_group(name))
    shells = 26 if cell.group.dimension == 3 else 150
    count = len(assemble(cell, shells=shells))
    assert len(assemble(cell, shells=shells, limit=count)) == count
    steps = []
    with pytest.raises(CrystFDError, match="limit is 5,000,000"):
        assemble(cell, shells=12 * shells, limit=10**15, progress=lambda _, done: steps.append(done))
    assert steps[-1] < 0.02


def test_too_many_copies_for_the_format_are_refused_before_they_are_chosen(block, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save(block, "a.json")
    save(ball((0, 0, 0), 1), "b.obj")
    for line in ("assemble a.json --shells 80", "fill a.json b.obj --count 4e6", "fill a.json b.obj --size 0.02"):
        assert main([*line.split(), "-o", "c.stl"]) == 2
        assert "Ask for fewer. Or write .glb" in capsys.readouterr().err


def test_the_words_method_refuses_a_far_point_before_it_starts():
    steps = []
    with pytest.raises(CrystFDError, match="nearer the origin"):
        dirichlet_cell(load_group("P23"), "12.1 12.2 12.35", method="words", progress=lambda *step: steps.append(step))
    assert len(steps) == 1  # Only that of starting the cell.


def test_other_requests_that_are_too_large(block, tmp_path, monkeypatch):
    save(block, tmp_path / "a.json")
    monkeypatch.setattr(design, "MAX_DESIGN_VALUES", 100)
    for request, words in [
        (lambda: load_design(tmp_path / "a.json"), "over 100 values"),
        (lambda: ball((0, 0, 0), 1, 10**5), "at most 316"),
        (lambda: Workers(2 * core_count() + 17), "swamp"),
        (lambda: load_group(itertools.repeat("x,y,z", 10**7)), "20,000 generators"),
        (lambda: dirichlet_cell(block.group, "1 " * 10**6), "too long"),
        (lambda: assemble(block, elements="t1;" * 10**6), "at most 1 MB"),
        (lambda: assemble(block, cells=(10**2000,) * 3), "over 1,000,000,000,000 copies"),
    ]:
        with pytest.raises(CrystFDError, match=words):
            request()


def test_an_export_of_too_many_copies_is_refused_before_the_work(block, tmp_path):
    steps = []
    for side, name, words in [(80, "a.3mf", "limit is 2,000,000"), (70, "a.stl", "limit for .stl")]:
        with pytest.raises(CrystFDError, match=words):
            export(assemble(block, cells=[side] * 3), tmp_path / name, progress=lambda *step: steps.append(step))
    assert steps == []
