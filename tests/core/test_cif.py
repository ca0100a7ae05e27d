import contextlib
import gzip
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import saved_variants, shared, shared_json

from crystfd.core import CrystFDError, CrystFDWarning, GroupError, LatticeError, check, dirichlet_cell, load_group


def cif(symmetry, cell=(5, 5, 7, 90, 90, 90)):
    tags = ["length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"]
    return (
        "data_test\n_journal_name_full Réseaux\n"
        + "".join(f"_cell_{t} {x}\n" for t, x in zip(tags, cell, strict=False))
        + symmetry
        + "\n"
    )


P4 = cif("_symmetry_space_group_name_H-M 'P 4'\nloop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\n-y,x,z\n'-x, -y, z'\ny,-x,z")


@pytest.mark.filterwarnings("ignore::crystfd.core.CrystFDWarning")
def test_every_real_file_however_it_was_saved(tmp_path):
    for name, facts in shared_json("data/cif/expected.json")["files"].items():
        path = shared(f"data/cif/{name}")
        group = load_group(path)
        assert (group.number, group.symbol, len(group.operations)) == (
            facts["number"],
            facts["xhm"],
            facts["n_operations"],
        )
        assert list(group.parameters.values()) == pytest.approx(facts["cell"])
        assert group.block_volume * len(group.operations) == pytest.approx(facts["volume"])
        assert bool(group.notes) == (facts.get("loop_is_group") is False)
        assert check(dirichlet_cell(group)).tiles
        for variant, data in saved_variants(path.read_text("latin-1")).items():
            (tmp_path / "x.CIF").write_bytes(data)
            other = load_group(tmp_path / "x.CIF")
            assert (other.operations, other.gram) == (group.operations, group.gram), (name, variant)


def test_encodings_and_gzip(tmp_path):
    for variant, data in (saved_variants(P4) | {"gzip": gzip.compress(P4.encode())}).items():
        (tmp_path / "x.cif").write_bytes(data)
        assert repr(load_group(tmp_path / "x.cif")) == repr(load_group("P4", (5, 5, 7, 90, 90, 90))), variant


@pytest.mark.parametrize(
    ("text", "symbol"),
    [
        (cif("_symmetry_equiv_pos_as_xyz 'x, y, z'"), "P 1"),
        (cif("_space_group.IT_number 75", ("5.0(1)", "5.000(12)", 7, "90.(0)", "90.", "90(0)")), "P 4"),
        (cif("_space_group_name_H-M_alt p4", (5, 5, 7)), "P 4"),
        (cif("_space_group_name_Hall '-P 2yn'\n_space_group_name_H-M_alt P21/c"), "P 1 21/n 1"),
        (cif("_space_group_name_Hall ?\n_space_group_name_H-M_alt\n;\nP 4/n\n;"), "P 4/n:2"),
        (cif("_space_group_IT_number 85\n_space_group.IT_coordinate_system_code 1"), "P 4/n:1"),
        (cif("_space_group_IT_number 146", (4, 4, 4, 70, 70, 70)), "R 3:R"),
        ("data_global\n_audit_creation_method none\n" + P4, "P 4"),
        (P4.replace("data_test", ""), "P 4"),
        (P4 + "x+1,y,z\n", "P 4"),
    ],
)
def test_ways_to_state_the_symmetry(text, symbol):
    assert load_group(text).symbol == symbol


def test_a_measured_cell_is_fitted_and_a_wrong_one_refused():
    group = load_group(cif("_space_group_IT_number 75", (5.431, 5.432, 7, 90.02, 89.99, 90)))
    assert group.gram[0][0] == group.gram[1][1]
    assert list(group.parameters.values()) == pytest.approx([5.4315, 5.4315, 7, 90, 90, 90])
    assert "rounding" in group.notes[0]
    with pytest.raises(LatticeError, match="a = b"):
        load_group(cif("_space_group_IT_number 75", (5.4, 5.6, 7)))
    assert load_group(P4, lattice=(1, 1, 2, 90, 90, 90)).parameters["c"] == 2


def test_contradictions_are_said_aloud():
    with pytest.warns(CrystFDWarning, match="no group.*symbol, P 4, is used"):
        assert load_group(P4.replace("y,-x,z", "y,x,z")).number == 75
    with pytest.warns(CrystFDWarning, match="symbol says P 41"):
        assert load_group(P4.replace("'P 4'", "P41")).number == 75


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (cif("loop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\n-y,x,z"), "no group"),
        (cif(""), "names no symmetry"),
        (cif("_space_group_name_H-M_alt 'Q 4'"), "Did you mean"),
        (cif("_space_group_name_H-M_alt 'P 4"), "damaged .* line 9"),
    ],
)
def test_bad_files(text, words):
    with pytest.raises(GroupError, match=words):
        load_group(text)


@settings(max_examples=500)
@given(
    st.integers(0, len(P4)),
    st.integers(0, 30),
    st.text(max_size=5) | st.sampled_from(["\n;", "loop_", " ? ", "'", "-", "e99", "data_", "save_"]),
)
def test_a_mangled_cif_gives_a_group_or_a_named_error(start, length, text):
    with contextlib.suppress(CrystFDError), warnings.catch_warnings(action="ignore", category=CrystFDWarning):
        assert load_group(P4[:start] + text + P4[start + length :]).block_volume > 0
