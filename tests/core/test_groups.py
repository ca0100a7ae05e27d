import random
from fractions import Fraction

import numpy as np
import pytest
import spglib
from support import CUBIC

from crystfd.core import Element, GroupError, LatticeError, load_group
from crystfd.core.groups.catalogue import catalogue, search

FREE = {2: "a b c alpha beta gamma", 15: "a b c beta", 74: "a b c", 194: "a c", 230: "a"}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_spglib_recognises_all_230_from_their_operations():
    for number in range(1, 231):
        group = load_group(number)
        found = spglib.get_spacegroup_type_from_symmetry(
            group.cosets.rotations.astype("intc"), np.array(group.cosets.translations), np.array(group.lattice)
        )
        assert group.number == found.number == number


def test_every_group_by_symbol_is_the_group_by_number():
    for entry in catalogue()[:230]:
        group = load_group(entry.number)
        assert len(group.operations) == entry.operations
        for name in (entry.symbol, entry.label, group.symbol, str(entry.number)):
            assert load_group(name).operations == group.operations, name


def test_numbers_mean_the_reference_setting():
    assert [load_group(n).symbol for n in (14, 166, 227)] == ["P 1 21/c 1", "R -3 m:H", "F d -3 m:2"]
    assert load_group("p23").number == 195


def test_any_allowed_lattice_makes_every_operation_an_isometry():
    generator = random.Random(0)
    for number in range(1, 231):
        group = load_group(number)
        assert group.free_parameters == tuple(next(text for last, text in FREE.items() if number <= last).split())
        values = {n: generator.uniform(*(0.5, 3) if len(n) == 1 else (75, 105)) for n in group.free_parameters}
        group = load_group(number, group.with_parameters(**values).parameters.values())
        assert [group.parameters[name] for name in values] == pytest.approx(list(values.values()))
        turns = group.matrices([(k, 0, 0, 0) for k in range(len(group.operations))])[:, :3, :3]
        assert np.allclose(turns @ turns.transpose(0, 2, 1), np.eye(3), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "lattice", "constraint"),
    [
        ("P23", (1, 1, 1.001, 90, 90, 90), "a = b = c"),
        ("P4", (1, 2, 3, 90, 90, 90), "a = b"),
        ("P6", CUBIC, "gamma = 120"),
        ("P21", (1, 2, 3, 90, 100, 95), "alpha = gamma = 90"),
        ("P222", (1, 2, 3, 90, 91, 90), "alpha = beta = gamma = 90"),
        ("R3:R", (1, 1, 1, 70, 70, 80), "alpha = beta = gamma"),
        ("P1", (1, 1, 1, 120, 120, 120), "no volume"),
        ("P1", (1, 1, 1, 10, 10, 90), "no volume"),
        ("P1", (1, -1, 1, 90, 90, 90), "length b"),
        ("P1", (1, 1, 1, 90, 90, 180), "angle gamma"),
        ("P1", (1, 1, 1, 90), "6 numbers"),
        ("P1", (1, 1, float("nan"), 90, 90, 90), "not a number"),
        ("P1", [[1, 0], [0, 1]], "3 rows"),
        ("P1", 5, "Cannot read"),
    ],
)
def test_a_lattice_is_refused_with_its_constraint(name, lattice, constraint):
    with pytest.raises(LatticeError, match=constraint):
        load_group(name, lattice)


def test_every_group_but_the_triclinic_refuses_a_general_lattice():
    for number in range(3, 231):
        with pytest.raises(LatticeError, match="needs a lattice with"):
            load_group(number, (1, 1.1, 1.2, 80, 85, 95))


def test_relations_between_parameters_stay_exact_at_any_length():
    gram = load_group(1, (1.2345678, 7.7305123, 7.7305123, 120, 90, 90)).gram
    assert gram[1][1] == gram[2][2] == -2 * gram[1][2]
    assert load_group(191, (2, 2, 3, 90, 90, 120.00000000000001)).gram[0] == (4, -2, 0)
    assert load_group(16, np.float32([1.2, 0.7, 1 / 3, 90, 90, 90])).gram[2][2] == Fraction(1, 9)


def test_a_cartesian_basis_keeps_its_turn():
    basis = np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, -2]])
    assert np.array_equal(load_group("P4", basis).lattice, basis)


@pytest.mark.parametrize("name", [0, 231, -5, "", "Q23", "P2z3", "P23; import os", 2.5, None])
def test_unknown_groups_are_refused(name):
    with pytest.raises(GroupError):
        load_group(name)


def test_elements_multiply_like_their_matrices():
    generator = random.Random(1)
    for number in range(1, 231):
        group = load_group(number)
        g, h = (
            Element(generator.randrange(len(group.operations)), tuple(generator.randint(-3, 3) for _ in range(3)))
            for _ in range(2)
        )
        first, second, both, back = group.matrices(
            [g.row, h.row, group.cosets.product(g, h).row, group.cosets.inverse(g).row]
        )
        assert np.allclose(first @ second, both)
        assert np.allclose(first @ back, np.eye(4))
        assert tuple(group.cosets.products(np.array([g.row]), h)[0]) == group.cosets.product(g, h).row


def test_search():
    assert [entry.number for entry in search("195")] == [195]
    assert search("p21/c")[0].number == 14
    assert len(search("Cubic")) == 36
