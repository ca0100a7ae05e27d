import contextlib
import gzip
import tracemalloc
import warnings

import gemmi
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import saved_variants, shared, shared_json

from crystfd.core import (
    CrystFDError,
    CrystFDWarning,
    FileError,
    GroupError,
    LatticeError,
    check,
    dirichlet_cell,
    load_group,
)
from crystfd.core.groups.large_cif import symmetry_excerpt


def cif(symmetry, cell=(5, 5, 7, 90, 90, 90)):
    tags = ["length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"]
    return (
        "data_test\n_journal_name_full Réseaux\n"
        + "".join(f"_cell_{t} {x}\n" for t, x in zip(tags, cell, strict=False))
        + symmetry
        + "\n"
    )


P4 = cif("_symmetry_space_group_name_H-M 'P 4'\nloop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\n-y,x,z\n'-x, -y, z'\ny,-x,z")


def loop(operators, tag="_symmetry_equiv_pos_as_xyz"):
    return f"loop_\n{tag}\n" + "".join(f"'{operator}'\n" for operator in operators)


def listed(setting):
    return [operation.triplet() for operation in gemmi.SpaceGroup(setting).operations()]


def named(symbol):
    return f"_symmetry_space_group_name_H-M '{symbol}'\n"


ATOMS = """
# What follows the symmetry in a deposited file.
_publ_section_title
;
 A structure that isn't real; its title has a loop_ and a 'quote
;
loop_
_atom_site_label
_atom_site_fract_x
_atom_site_fract_y
_atom_site_fract_z
C1 0.1234(5) .25 -0.031(2)
"O1'" 0.5 ? .
"""
NUMBERED = "loop_\n_space_group_symop_id\n_space_group_symop_operation_xyz\n1 'x, y, z'\n2 '-x, -y, -z'\n"
SHELX = "_shelx_res_file\n;\nTITL other\nCELL 0.71 9 9 9 90 90 90\nLATT -1\nSYMM -X, 0.5+Y, -Z\nEND\n;\n"
R3_DECIMALS = [
    *("x,y,z", "-y,x-y,z", "y-x,-x,z"),
    *("x+0.6667,y+0.3333,z+0.3333", "0.66667-y,x-y+0.33333,z+0.3333", "y-x+.6667,.3333-x,z+.3333"),
    *("x+0.3333,y+0.6667,z+0.6667", "0.3333-y,x-y+0.66667,z+0.6667", "y-x+.3333,.6667-x,z+.6667"),
]
HEXAGONAL, RHOMBOHEDRAL, CUBE = (
    (6.2, 6.2, 14.5, 90, 90, 120),
    (6.1, 6.1, 6.1, 52.4, 52.4, 52.4),
    (7.3, 7.3, 7.3, 90, 90, 90),
)
MONOCLINIC = (8.2, 11.4, 5.3, 90, 107.25, 90)

WRITTEN = {
    "numbered operators": (
        NUMBERED + "_space_group_name_H-M_alt 'P -1'",
        (3.1, 4.2, 5.3, 101.5, 108.2, 93.7),
        2,
        "P -1",
        2,
    ),
    "another setting": (
        named("P 1 21/n 1")
        + loop(["x,y,z", "1/2-x,1/2+y,1/2-z", "-x,-y,-z", "1/2+x,1/2-y,1/2+z"], "_space_group_symop_operation_xyz"),
        MONOCLINIC,
        14,
        "P 1 21/n 1",
        4,
    ),
    "rhombohedral axes": (named("R -3 c :R") + loop(listed("R -3 c:R")), RHOMBOHEDRAL, 167, "R -3 c:R", 12),
    "hexagonal axes": (named("R -3 c :H") + loop(listed("R -3 c:H")), HEXAGONAL, 167, "R -3 c:H", 36),
    "sixths": (named("P 61 2 2") + loop(listed("P 61 2 2")), HEXAGONAL, 178, "P 61 2 2", 12),
    "origin 1": (named("P n -3 m :1") + loop(listed("P n -3 m:1")), CUBE, 224, "P n -3 m:1", 48),
    "origin 2": (named("F d -3 m :2") + loop(listed("F d -3 m:2")), CUBE, 227, "F d -3 m:2", 192),
    "origin 2, unmarked": (
        named("P 4/n m m") + loop(listed("P 4/n m m:2")),
        (9.1, 9.1, 6.4, 90, 90, 90),
        129,
        "P 4/n m m:2",
        16,
    ),
    "origin 1, unmarked": (
        named("P 4/n m m") + loop(listed("P 4/n m m:1")),
        (9.1, 9.1, 6.4, 90, 90, 90),
        129,
        "P 4/n m m:1",
        16,
    ),
    "symbols only": (
        named("P 1 21/a 1") + "_symmetry_space_group_name_Hall '-P 2yab'",
        MONOCLINIC,
        14,
        "P 1 21/a 1",
        4,
    ),
    "axes shown by the cell only": (named("R -3 c"), RHOMBOHEDRAL, 167, "R -3 c:R", 12),
    "operators only": (loop(listed("P c a b")), (6.5, 12.1, 19.8, 90, 90, 90), 61, "P c a b", 8),
    "capitals and decimals": (named("P 21") + loop(["X,Y,Z", "-X,.5+Y,-Z"]), MONOCLINIC, 4, "P 1 21 1", 2),
    "embedded SHELX": (named("P m -3 m") + loop(listed("P m -3 m")) + SHELX, CUBE, 221, "P m -3 m", 48),
    "rounded thirds": (named("R 3") + loop(R3_DECIMALS), HEXAGONAL, 146, "R 3:H", 9),
    "wrong operators": (
        named("R 3") + loop([*R3_DECIMALS[:-1], "y-x+.6667,.6667-x,z+.6667"]),
        HEXAGONAL,
        146,
        "R 3:H",
        9,
    ),
    "mmCIF": ("_symmetry.entry_id TEST\n_symmetry.space_group_name_H-M 'P 1 21 1'", MONOCLINIC, 4, "P 1 21 1", 2),
}
"""The habits of real files: the symmetry and the cell, then the group's number, setting and count of operations."""


def assert_reads_however_it_was_saved(path, facts, folder):
    group = load_group(path)
    assert (group.number, group.symbol, len(group.operations)) == (facts["number"], facts["xhm"], facts["n_operations"])
    assert list(group.parameters.values()) == pytest.approx(facts["cell"])
    assert group.block_volume * len(group.operations) == pytest.approx(facts["volume"])
    assert bool(group.notes) == (facts.get("loop_is_group") is False)
    assert check(dirichlet_cell(group)).tiles
    for variant, data in saved_variants(path.read_text("latin-1")).items():
        (folder / "x.CIF").write_bytes(data)
        other = load_group(folder / "x.CIF")
        assert (other.operations, other.gram) == (group.operations, group.gram), (path.name, variant)


@pytest.mark.filterwarnings("ignore::crystfd.core.CrystFDWarning")
@pytest.mark.parametrize("name", WRITTEN)
def test_every_habit_of_real_files_however_it_was_saved(tmp_path, name):
    symmetry, cell, number, setting, count = WRITTEN[name]
    text = cif(symmetry, [f"{length}(3)" for length in cell[:3]] + list(cell[3:])) + ATOMS
    (tmp_path / "a.cif").write_text(text.replace("_cell_", "_cell.") if name == "mmCIF" else text, "latin-1")
    facts = {"number": number, "xhm": setting, "n_operations": count, "loop_is_group": name != "wrong operators"}
    facts |= {"cell": cell, "volume": gemmi.UnitCell(*cell).volume}
    assert_reads_however_it_was_saved(tmp_path / "a.cif", facts, tmp_path)


@pytest.mark.filterwarnings("ignore::crystfd.core.CrystFDWarning")
def test_every_real_file_however_it_was_saved(tmp_path):
    for name, facts in shared_json("data/cif/expected.json")["files"].items():
        assert_reads_however_it_was_saved(shared(f"data/cif/{name}"), facts, tmp_path)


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


def triplets(group):
    return {str(operation) for operation in group.operations}


@pytest.mark.parametrize(
    ("symbol", "cell", "setting", "has_note"),
    [
        *((f"R -3 c{end}", RHOMBOHEDRAL, "R -3 c:R", False) for end in (" R", "R", " :r", " {rhombohedral axes}")),
        *((f"R -3 c{end}", HEXAGONAL, "R -3 c:H", False) for end in (" H", "H", " (H)", " (hexagonal axes)")),
        *((f"F d -3 m{end}", CUBE, "F d -3 m:1", False) for end in (" S", "S", " O1", " 1", " (origin at -43m)")),
        *((f"Fd3m{end}", CUBE, "F d -3 m:2", False) for end in (" Z", "Z", " [origin 2]", " (origin at centre)")),
        ("R -3 c RS", RHOMBOHEDRAL, "R -3 c:R", True),
        ("R 3 m HS", HEXAGONAL, "R 3 m:H", True),
        ("P 32 2 1 S", HEXAGONAL, "P 32 2 1", True),
        ("P m c n S1", CUBE, "P m c n", True),
        ("P 4/n n c Z1", CUBE, "P 4/n n c:2", True),
        ("P -3 c 1 H", HEXAGONAL, "P -3 c 1", False),
        ("P 21/c :b2", MONOCLINIC, "P 1 21/n 1", False),
        ("P n m a:cab", CUBE, "P b n m", False),
        ("P 1 21/c 1 (a,b,a+c)", MONOCLINIC, "P 1 21/n 1", False),
        ("P m m n :2 (a+1/4,b+1/4,c)", CUBE, "P m m n:1", False),
        ("P 2~1~/c", MONOCLINIC, "P 1 21/c 1", False),
        ("R −3 m", HEXAGONAL, "R -3 m:H", False),
    ],
)
def test_a_symbol_with_a_suffix(symbol, cell, setting, has_note):
    for group in (load_group(cif(named(symbol), cell)), load_group(symbol)):
        assert (group.symbol, bool(group.notes)) == (setting, has_note)


def test_hr_is_the_reverse_setting():
    group = load_group(cif(named("R -3 m HR"), HEXAGONAL))
    assert (group.number, len(group.operations)) == (166, 36)
    assert {"x+1/3,y+2/3,z+1/3", "x+2/3,y+1/3,z+2/3", "-y,-x,z"} <= triplets(group)
    assert check(dirichlet_cell(group)).tiles


def test_a_change_of_basis_goes_the_way_that_cctbx_writes_it():
    assert triplets(load_group("P 21 21 21 (a+1/4,b,c-3/8)")) < triplets(load_group("P 41 21 2"))
    by_hall = load_group("Hall: -P 2ybc (-1/4*x+1/2*z,1/2*x,y)")
    for basis in ("(2*c,2*a+c,b)", "(-1/4*x+1/2*z,1/2*x,y)"):
        assert triplets(load_group(f"P 1 21/c 1 {basis}")) == triplets(by_hall)


@pytest.mark.parametrize("symbol", ["P -3 R", "P 63 HR", "P 21/n:b1", "P m -3 m:1", "P 4 (2*a,b,c)", "P 1 (a,a,c)"])
def test_a_suffix_that_does_not_fit_is_refused(symbol):
    with pytest.raises(GroupError):
        load_group(symbol)


def test_a_number_is_used_with_its_code_and_aloud_for_a_symbol():
    number = "_space_group_IT_number 14\n"
    assert load_group(cif(number + "_space_group_IT_coordinate_system_code b2", MONOCLINIC)).symbol == "P 1 21/n 1"
    assert "may differ" in load_group(cif(number + named("P 21/n Q"), MONOCLINIC)).notes[0]


@pytest.mark.filterwarnings("ignore::crystfd.core.CrystFDWarning")
@pytest.mark.parametrize("size", [60, 97, 10_000])
def test_an_excerpt_gives_the_same_group_wherever_the_text_is_cut(size):
    decoy = "_note\n;\n_cell_length_a 99\nloop_\n;\n"
    for symmetry, cell, *_ in WRITTEN.values():
        data = cif(ATOMS + decoy + symmetry + ATOMS, cell).encode()
        excerpt = symmetry_excerpt(data[k : k + size] for k in range(0, len(data), size))
        whole, part = load_group(data.decode()), load_group(excerpt.decode())
        assert b"_atom_site" not in excerpt
        assert (part.operations, part.gram) == (whole.operations, whole.gram)


def test_a_large_cif_is_read_or_refused_in_little_memory(tmp_path):
    def path(start, row, end="", megabytes=40):
        packed = gzip.compress((row * (2**20 // len(row))).encode())
        (tmp_path / "a.cif.gz").write_bytes(
            gzip.compress(start.encode()) + packed * megabytes + gzip.compress(end.encode())
        )
        return tmp_path / "a.cif.gz"

    tracemalloc.start()
    try:
        atoms = path(cif("loop_\n_atom_site.id\n_atom_site.x"), "C1 0.125\r\n", named("P 4"))
        assert repr(load_group(atoms)) == repr(load_group(P4))
        with pytest.raises(GroupError, match="far more than"):
            load_group(path(P4, "x,y,z\n"))
        with pytest.raises(GroupError, match="at most 1 MB"):
            load_group(path("", "x,y,z\n"))
        with pytest.raises(FileError, match="limit of 512 MB"):
            load_group(path(P4 + "_a\n;", "text", megabytes=600))
        assert tracemalloc.get_traced_memory()[1] < 50 << 20
    finally:
        tracemalloc.stop()
