import itertools
import json
from fractions import Fraction

import numpy as np
import pytest
from support import cover_counts, second_opinion

from crystfd.core import (
    AssemblyError,
    Block,
    BlockError,
    Element,
    Mesh,
    StampError,
    StampMissesError,
    assemble,
    ball,
    cell_block,
    check,
    deform,
    dirichlet_cell,
    fitting_ball,
    load_group,
)
from crystfd.core.files.design import as_design, design_text, parse_design

SIGNATURES = {
    "p1": "o", "p2": "2222", "pm": "**", "pg": "xx", "cm": "*x", "pmm": "*2222", "pmg": "22*", "pgg": "22x",
    "cmm": "2*22", "p4": "442", "p4m": "*442", "p4g": "4*2", "p3": "333", "p3m1": "*333", "p31m": "3*3", "p6": "632",
    "p6m": "*632",
}  # fmt: skip


def slab(symbol, thickness=0.1):
    return cell_block(dirichlet_cell(load_group(symbol)), thickness)


@pytest.mark.parametrize("symbol", SIGNATURES)
def test_the_operations_have_the_orbifold_that_the_signature_names(symbol):
    """Finds every rotation centre, and whether mirrors pass through it, by brute force."""
    group, signature = load_group(symbol), SIGNATURES[symbol]
    assert load_group(signature).operations == group.operations
    shifts = list(itertools.product(range(-2, 3), repeat=2))
    moves = [group.operation_of(Element(k, shift)) for k in range(len(group.operations)) for shift in shifts]
    turns = [(move, round(np.linalg.det(move.rotation))) for move in moves]
    seen, cones, corners, mirrored = set(), [], [], False
    for point in itertools.product([Fraction(k, 12) for k in range(12)], repeat=2):
        if point not in seen:
            seen |= {tuple(x % 1 for x in operation(point)) for operation in group.operations}
            hands = [hand for move, hand in turns if move(point) == point]
            mirrored |= -1 in hands
            (corners if -1 in hands else cones).extend([str(hands.count(1))] * (hands.count(1) > 1))
    before, _, after = signature.rstrip("ox").partition("*")
    assert (sorted(cones), sorted(corners), mirrored) == (sorted(before), sorted(after.strip("*")), "*" in signature)
    assert any(hand < 0 for _, hand in turns) == ("*" in signature or "x" in signature)


@pytest.mark.parametrize("symbol", SIGNATURES)
def test_slabs_cover_their_layer_exactly_once(symbol):
    group = load_group(symbol)
    group = group.with_parameters(**{n: {"a": 1.3, "b": 0.9, "gamma": 77}[n] for n in group.free_parameters})
    block = cell_block(dirichlet_cell(group, (0.137, -0.291)), thickness=0.25)
    assert block.volume == pytest.approx(0.25 * block.cell.volume)
    assert check(block).tiles
    points = block.mesh.centre + np.random.default_rng(0).uniform(-0.5, 0.5, (150, 3)) * (1, 1, 0.2)
    assert (cover_counts(block.mesh, assemble(block, shells=9).placements, points) == 1).all()
    assert len(assemble(block, cells=(3, 2, 1))) == len(assemble(block, cells=(3, 2))) == 6 * len(group.operations)


@pytest.mark.parametrize("symbol", SIGNATURES)
def test_a_stamped_slab_keeps_its_flat_top_and_bottom(symbol):
    block = slab(symbol, 0.05)
    assert block.cell.chunkiness >= 0.1
    if SIGNATURES[symbol] in ("*2222", "*442", "*333", "*632"):
        with pytest.raises(StampError, match="mirror"):
            fitting_ball(block)
    else:
        block = deform(block, fitting_ball(block))
        assert (block.vertices[:, 2].min(), block.vertices[:, 2].max()) == (0, 0.05)
        assert len(assemble(block, shells=1)) > 3
    assert not second_opinion(block)


def test_a_glide_groups_tile_fails_in_the_group_that_it_is_mistaken_for():
    for own, other in [("pg", "pm"), ("pgg", "pmg"), ("pmg", "pmm"), ("p4g", "p4m"), ("p31m", "p3m1")]:
        block = deform(slab(own), fitting_ball(slab(own)))
        assert check(Block(load_group(other, block.group.lattice), block.mesh)).tiles is False


def test_a_slab_in_a_design_file():
    data = json.loads(design_text(as_design(assemble(slab("p4g"), shells=1))))
    assert np.shape(data["group"]["lattice"]) == (2, 2)
    assert data["group"]["operations"][0] == "x,y"
    data["assembly"]["elements"] = [row[:3] for row in data["assembly"]["elements"]]
    data["block"]["vertices"] = [[x, y, z - 7.03] for x, y, z in data["block"]["vertices"]]
    design = parse_design(json.dumps(data), "test")
    assert check(design.block).tiles
    assert np.array_equal(design.assembly.elements, assemble(slab("p4g"), shells=1).elements)


def test_a_slab_with_an_uneven_top_does_not_pass():
    vertices = slab("p4").vertices.copy()
    vertices[-1, 2] += 0.01
    assert check(Block(slab("p4").group, Mesh(vertices, slab("p4").faces))).tiles is False


def test_what_a_slab_cannot_do():
    for thickness in (0, -1, "thick", float("nan"), 1e30):
        with pytest.raises(BlockError, match="thickness"):
            slab("p4", thickness)
    with pytest.raises(BlockError, match="Only a plane group"):
        slab("P4")
    with pytest.raises(StampMissesError):
        deform(slab("p1"), ball((0, 0, 0.1), 0.2))
    with pytest.raises(StampMissesError):
        deform(slab("p1"), ball((0.5, 0, 1), 0.2))
    with pytest.raises(AssemblyError, match="one layer"):
        assemble(slab("p4"), cells=(2, 2, 2))
