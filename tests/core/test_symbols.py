import contextlib

import gemmi
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import MIRRORS_ONLY, all_groups

from crystfd.core import CrystFDError, GroupError, dirichlet_cell, load_group
from crystfd.core.groups.catalogue import browse, catalogue
from crystfd.core.groups.naming import ask_spglib


def triplets(group):
    return {gemmi.Op(str(operation)).wrap().triplet() for operation in group.operations}


def test_every_setting_by_symbol_and_by_hall_symbol():
    for entry in gemmi.spacegroup_table():
        expected = {op.wrap().triplet() for op in entry.operations()}
        for name in (entry.xhm(), f"Hall: {entry.hall}"):
            group = load_group(name)
            assert (group.number, triplets(group)) == (entry.number, expected), name
        assert dirichlet_cell(load_group(entry.xhm())).chunkiness >= 0.1


def test_spglibs_spellings_of_all_530():
    for hall_number in range(1, 531):
        names = ask_spglib("get_spacegroup_type", hall_number)
        for name in (names.international_full, names.international_short, names.schoenflies):
            assert load_group(name, dimension=3).number == names.number, name
        assert load_group(names.hall_symbol).number == names.number, names.hall_symbol


@pytest.mark.parametrize(
    ("typed", "symbol"),
    [
        ("P21/c", "P 1 21/c 1"),
        ("P2_1/c", "P 1 21/c 1"),
        ("P2(1)/n", "P 1 21/n 1"),
        (" p 1 21/N 1 ", "P 1 21/n 1"),
        ("I4₁32", "I 41 3 2"),
        ("fd-3m", "F d -3 m:2"),
        ("Fd3m", "F d -3 m:2"),
        ("Fd3\u0304m", "F d -3 m:2"),
        ("Fd−3m :1", "F d -3 m:1"),
        ("F d -3 m S", "F d -3 m:1"),
        ("F 41/d -3 2/m (origin 1)", "F d -3 m:1"),
        (r"$P\bar{4}2_1m$", "P -4 21 m"),
        ("R-3c:R", "R -3 c:R"),
        ("r-3c", "R -3 c:H"),
        ("H3", "R 3:H"),
        ("Cmce", "C m c a"),
        ("-P 2ac 2n", "P n m a"),
        ("P 4 2", "P 4 2 2"),
        ("P42", "P 42"),
        ("P 2", "P 1 2 1"),
        ("Hall: P 2", "P 1 1 2"),
        ("P 2ac 2ab (x+1/8,y,z)", "P 21 21 21 (own axes)"),
        ("Oh^7", "F d -3 m:2"),
        ("Oₕ⁷", "F d -3 m:2"),
        ("C_{2h}^{5}", "P 1 21/c 1"),
        ("D2h16", "P n m a"),
        ("No. 195", "P 2 3"),
        ("P 21/c (No. 14)", "P 1 21/c 1"),
        ("p11g", "p11g"),
        ("P11m", "P 1 1 m"),
        ("p2", "p2"),
        ("P2", "P 1 2 1"),
        ("p4mm", "p4m"),
        ("P4mm", "P 4 m m"),
        ("P4G", "p4g"),
        ("PGG", "pgg"),
        ("p 2 m g", "pmg"),
        (632, "p6"),
        ("22×", "pgg"),
        ("*333", "p3m1"),
        ("3*3", "p31m"),
        ("o", "p1"),
    ],
)
def test_symbols_as_typed(typed, symbol):
    assert load_group(typed).symbol == symbol


def test_the_plane_groups_other_settings():
    assert [str(operation) for operation in load_group("p11g").operations] == ["x,y", "x+1/2,-y"]
    for symbol, number in {"p11m": 3, "p11g": 4, "c11m": 5, "p2gm": 7}.items():
        assert load_group([str(operation) for operation in load_group(symbol).operations]).number == number


def test_dimension_overrides_the_letter_case():
    assert load_group("P2", dimension=2).symbol == "p2"
    assert load_group("p2", dimension=3).symbol == "P 1 2 1"
    assert load_group(12, dimension=2).symbol == "p4g"
    for name, dimension in [("p4g", 3), ("P23", 2), (18, 2), ("P1", 4), ("x,y", 3)]:
        with pytest.raises(GroupError):
            load_group(name, dimension=dimension)


def test_the_lattice_picks_the_axes_that_a_symbol_leaves_open():
    assert load_group("R-3m", (2, 2, 2, 50, 50, 50)).symbol == "R -3 m:R"
    assert load_group("P21/m", (1, 2, 3, 90, 90, 100)).symbol == "P 1 1 21/m"
    with pytest.raises(CrystFDError, match="needs a lattice"):
        load_group("P 1 21/m 1", (1, 2, 3, 90, 90, 100))


@pytest.mark.parametrize(
    ("typed", "meant"), [("P21/cc", "P21/c"), ("I4123", "I4132"), ("Fd-3n", "Fd-3m"), ("p4gg", "p4g")]
)
def test_an_unknown_symbol_gets_suggestions(typed, meant):
    with pytest.raises(GroupError, match=f"Did you mean.*{meant}"):
        load_group(typed)


def test_the_makers_filters_agree_with_the_cells():
    for entry, group in zip(catalogue(), all_groups(), strict=True):
        mirrors = dirichlet_cell(group).mirror_faces
        assert (entry.deformable, entry.mirror_faces) == (not all(mirrors), any(mirrors))
        assert entry.needs_mirror_image == (np.linalg.det(group.cosets.rotations) < 0).any()
    stiff = set(catalogue()) - set(browse(deformable=True))
    assert {e.number for e in stiff if e.dimension == 3} == MIRRORS_ONLY
    assert {e.symbol for e in stiff if e.dimension == 2} == {"pmm", "p4m", "p3m1", "p6m"}
    assert len(browse(no_mirror_image=True)) == 65 + 5
    assert [e.symbol for e in browse("cubic", no_mirror_image=True)][:2] == ["P23", "F23"]


@settings(max_examples=600)
@given(
    st.text(max_size=20) | st.text("PCIFRHpabcdmnxyzuvw0123456-/: ()*\"'^,_", max_size=16),
    st.sampled_from(["", "Hall:", "-P ", "P 2 ("]),
)
def test_any_text_gives_a_group_or_a_named_error(text, start):
    with contextlib.suppress(CrystFDError):
        assert load_group(start + text).operations
