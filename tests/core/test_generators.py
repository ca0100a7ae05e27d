import contextlib
import json
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, all_groups, data_json, p23_cell, saved_variants, sweep

from crystfd.core import CrystFDError, FileError, GroupError, check, dirichlet_cell, exact, load_group
from crystfd.core.files.design import as_design, design_text, parse_design

P4G = """# a comment, é
gens := Group([ [ [ 0, 1, 0 ], [ -1, 0, 0 ], [ 0, 0, 1 ] ],
  [ [ -1, 0, 0 ], [ 0, 1, 0 ], [ 1/2, 1/2, 1 ] ], [ [ 1, 0, 0 ], [ 0, 1, 0 ], [ 1, 0, 1 ] ] ]);;
"""


def affine(matrix, shift):
    return [[*row, x] for row, x in zip(matrix, shift, strict=True)] + [[0] * len(shift) + [1]]


def translations(basis):
    return [affine(exact.identity(len(basis)), row) for row in basis]


def turn(degrees, size=3):
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    matrix = np.eye(size + 1)
    matrix[:2, :2] = [[cosine, -sine], [sine, cosine]]
    return matrix.tolist()


def disguised(group, generator, unimodular):
    """The group's operations and translations in a random right-handed basis and origin, shuffled."""
    size = group.dimension
    while (
        not 0
        < exact.determinant(change := [[generator.randint(-2, 2) for _ in range(size)] for _ in range(size)])
        <= (1 if unimodular else 9)
    ):
        pass
    scale = 1 if unimodular else Fraction(generator.randint(1, 3), 2)
    move = affine(
        [[x * scale for x in row] for row in change], [Fraction(generator.randint(-99, 99), 37) for _ in change]
    )
    matrices = [affine(op.rotation, op.translation) for op in group.operations] + translations(exact.identity(size))
    generator.shuffle(matrices)
    back = exact.inverse(move)
    return [exact.product(move, matrix, back) for matrix in matrices]


@pytest.mark.parametrize("unimodular", [True, False])
def test_every_group_is_named_whatever_its_basis_and_origin(unimodular):
    generator = random.Random(unimodular)
    for group in sweep(all_groups(), 1):
        found = load_group(disguised(group, generator, unimodular))
        assert (found.dimension, found.number) == (group.dimension, group.number)
        assert len(found.cosets.point_group) == len(group.cosets.point_group)
        assert not unimodular or len(found.operations) == len(group.operations)
        if group.number % 5 == 0:
            cell = dirichlet_cell(found)
            assert check(parse_design(design_text(as_design(cell)), "test").block).tiles, group


def test_the_groups_that_gap_prints():
    for row in data_json("generators/gap_groups.json")["groups"]:
        group = load_group(json.dumps(row))
        centring = 1 / abs(np.linalg.det([[float(Fraction(x)) for x in vector] for vector in row["translation_basis"]]))
        assert (group.dimension, len(group.operations)) == (row["dim"], round(row["point_group_order"] * centring))
        assert group.number == (None if row["dim"] == 4 else int(row["gap_call"].rstrip(")").split(",")[1]))
    for name, number in {"p23": 195, "p4g": 12, "p6122": 178, "i4132_primitive": 214, "four_dimensional": None}.items():
        assert load_group(DATA / f"generators/{name}.g").number == number


def test_the_papers_generators_give_the_papers_cell():
    group = load_group("y,z,x; -x,y,-z; -x,-y,z")
    assert dirichlet_cell(group, "1/4 1/8 1/4").exact_vertices == p23_cell().exact_vertices


@pytest.mark.parametrize(
    ("source", "number", "operations"),
    [
        ("-x,-y,z", 3, 2),
        ("(-x,-y,z), (x,-y,-z)", 16, 4),
        ("-X, 1/2+Y, -Z\n-x,-y,-z", 11, 4),
        ("x,y,z -y,x-y,z+0.3333", 144, 3),
        ("1 x,y,z\n2 -x,y+.5,-z", 4, 2),
        ("'-y, x, z'\n'x+1/2, y+1/2, z+1/2'", 79, 8),
        ("-y,x,z\n2 'x+1/2, y+1/2, z+1/2'", 79, 8),
        ("['-y,x,z', '-x,y,-z']", 89, 8),
        (["-y,x", "x+1/2,-y+1/2"], 12, 8),
        ("x+1/3,y,z; -x,-y,-z", 2, 6),
        ("-x,y,z,w; y,z,w,x", None, 64),
        ("-x,y+1/2,-z; x+2,y,z; x,y,z+1/3", 4, 2),
        ('{"Generators": [[[-1,0,0],[0,1,0.5],[0,0,1]], [[1,0,1],[0,1,0],[0,0,1]]]}', 4, 2),
        ("[[[0,-1,0],[1,0,0]], [[1,0,1],[0,1,0]]]", 10, 4),
        (np.array([turn(90), *translations(np.eye(3))]), 75, 4),
        (P4G, 12, 8),
    ],
)
def test_forms_of_input(source, number, operations):
    group = load_group(source)
    assert (group.number, len(group.operations)) == (number, operations)


def test_translations_that_only_products_reveal():
    assert (
        load_group([affine(np.diag([1, -1, -1]), (0.5, 0.5, 0)), affine(np.diag([-1, 1, -1]), (0, 0.5, 0.5))]).number
        == 19
    )


@pytest.mark.parametrize("digits", [4, 16])
def test_cartesian_generators_keep_their_lattice(digits):
    basis = [(2, 0, 0), (-1, 3**0.5, 0), (0, 0, 5)]
    group = load_group(np.round([turn(60), *translations(basis)], digits).tolist())
    assert group.number == 168
    assert np.allclose(group.lattice, basis, atol=1e-3)
    assert "basis" in group.notes[0]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ([turn(72), *translations(np.eye(3))], "5-fold"),
        (np.round([turn(45, 2), *translations(np.eye(2))], 4), "8-fold"),
        ([affine([[Fraction(3, 5), Fraction(-4, 5)], [Fraction(4, 5), Fraction(3, 5)]], (0, 0))], "turn by 53.13"),
        ([turn(90), *translations(np.eye(3))[:2]], "too few translations"),
        ([turn(90)], "too few translations"),
        ("x+1,y,z; x,y+1,z", "too few translations"),
        ("x+y,y,z", "shears"),
        ("2x,y,z", "stretches"),
        ("x,x,z", "flattens"),
        ("-y,x,z; -y,x-y,z", "shears or stretches"),
        ("y/2,2x; y,x", "keep no lattice"),
        ("x,y; x,y,z", "mix dimensions"),
        ("x1,x2,x3,x4,x5,x6,x7", "dimension 7"),
        ("x2,x3,x4,x5,x6,x1; x2,x1,x3,x4,x5,x6; -x1,x2,x3,x4,x5,x6", "limit"),
        ("x,y,q", "Cannot read"),
        ("x,y,__import__(os)", "Cannot read"),
        ("[[[E(5),0,0],[0,1,0],[0,0,1]]]", "irrational"),
        (P4G[:90], "truncated"),
        ("[[[1,0,1],[0,1,0],[1,0,1]]]", "affine"),
        ('{"groups": [{}, {}]}', "2 groups"),
        ([], "from 1 to"),
    ],
)
def test_what_generates_no_crystallographic_group(source, words):
    with pytest.raises(GroupError, match=words):
        load_group(source)


def test_generator_files_read_the_same_however_they_were_saved(tmp_path):
    texts = {"a.g": P4G, "b.txt": "# é\n-y,x\nx+1/2,-y+1/2\n", "c.json": '{"generators":\n["-y,x",\n"x+1/2,-y+1/2"]}'}
    for name, text in texts.items():
        for variant, data in saved_variants(text).items():
            (tmp_path / name).write_bytes(data)
            assert load_group(str(tmp_path / name)).operations == load_group("p4g").operations, (name, variant)


def test_missing_and_oversized_files(tmp_path):
    with pytest.raises(FileError, match="no file"):
        load_group(str(tmp_path / "gone.cif"))
    (tmp_path / "big.g").write_text(P4G * 10_000)
    with pytest.raises(FileError, match="limit"):
        load_group(tmp_path / "big.g")


@settings(max_examples=400)
@given(
    st.sampled_from(
        [P4G, "-y,x-y,z+1/3;y,x,-z", '{"generators":[[[0,1,0],[1,0,0.5],[0,0,1]],[[1,0,1],[0,1,0],[0,0,1]]]}']
    ),
    st.data(),
)
def test_mangled_generators_give_a_group_or_a_named_error(clean, data):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(clean)))
        clean = (
            clean[:start]
            + data.draw(st.text('0123456789-+./,;[]{}"xyze \n', max_size=4))
            + clean[start + data.draw(st.integers(0, 3)) :]
        )
    with contextlib.suppress(CrystFDError):
        assert dirichlet_cell(load_group(clean)).volume > 0


@settings(max_examples=300)
@given(st.integers(2, 4), st.data())
def test_random_matrices_give_a_group_or_a_named_error(size, data):
    rows = st.lists(st.sampled_from([0, 0, 0, 1, -1, 0.5, 2]), min_size=size, max_size=size)
    maps = data.draw(st.lists(st.tuples(st.lists(rows, min_size=size, max_size=size), rows), min_size=1, max_size=2))
    with contextlib.suppress(CrystFDError):
        group = load_group([affine(*parts) for parts in maps] + translations(np.eye(size)))
        turns = group.matrices([(k,) + (0,) * size for k in range(len(group.operations))])[:, :size, :size]
        assert np.allclose(turns @ turns.transpose(0, 2, 1), np.eye(size))


@pytest.mark.parametrize(
    "text",
    [
        "-y;x;z+1/4\n-x;y;-z\n",
        "sep=\t\n-y\tx\tz+1/4\t\n-x\ty\t-z\t\n",
        '"-y","x","z+1/4"\n"-x","y","-z"\n',
        "```txt\n-y,x,z+1/4\n-x,y,-z\n```\n",
        "–y, x, z+¼; −x, y, −z",
    ],
)
def test_triplets_from_a_spreadsheet_or_a_page(text):
    assert load_group(text).operations == load_group("-y,x,z+1/4; -x,y,-z").operations
