import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crystfd.core import GroupError, LatticeError, exact, load_group
from crystfd.core.addon import read_points
from crystfd.core.groups.operations import parse_operation
from crystfd.core.numbers import read_number, read_numbers, read_whole, read_wholes, simplest_between
from crystfd.core.units import DEGREES, MILLIMETRES, PLAIN, SECONDS, SHARE


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (0.33333334, "1/3"),
        ("0.33333334", "1/3"),
        (0.333333, "1/3"),
        (np.float32(1 / 3), "1/3"),
        (math.cos(math.radians(60)), "1/2"),
        (0.1 + 0.2, "3/10"),
        (float(np.float32(100.1)), "1001/10"),
        (427 / 6984, "427/6984"),
        (0.3333, "3333/10000"),
        (0.12345, "2469/20000"),
        (0.250000001, "250000001/1000000000"),
        (1e-12, "1/1000000000000"),
        ("−¼", "-1/4"),
        ("+.5", "1/2"),
        ("1e9", "1000000000"),
        (3e7, "30000000"),
        ("1.5/3", "1/2"),
        (np.int64(-7), "-7"),
    ],
)
def test_reads_what_was_meant(value, expected):
    assert read_number(value) == Fraction(expected)


@pytest.mark.parametrize("value", ["", "1/0", "x", "1e999999999", "__import__('os')", math.nan, math.inf, None, True])
def test_refuses_what_is_no_number(value):
    with pytest.raises(ValueError, match="not a number"):
        read_number(value)


def test_lists_take_any_separator():
    assert read_numbers("(1 / 4, .125;  -2)") == (Fraction(1, 4), Fraction(1, 8), -2)


@given(st.fractions(-50, 50, max_denominator=100))
def test_simple_fractions_survive_float32_and_float64(value):
    assert read_number(float(value)) == value
    assert abs(value) > 4 or read_number(np.float32(value)) == value


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_is_never_read_far_from_itself(value):
    assert abs(read_number(value) - Fraction(value)) <= abs(Fraction(value)) / 100_000


@given(st.fractions(-3, 3, max_denominator=200), st.fractions(0, 1, max_denominator=200))
def test_nothing_in_the_interval_is_simpler(low, width):
    found = simplest_between(low, low + width)
    assert low <= found <= low + width
    assert all(math.ceil(low * q) > (low + width) * q for q in range(1, found.denominator))


@pytest.mark.parametrize("size", range(1, 7))
def test_determinant_and_inverse_agree_with_numpy(size):
    generator = np.random.default_rng(size)
    for _ in range(30):
        matrix = generator.integers(-2, 3, (size, size)).tolist()
        assert exact.determinant(matrix) == round(np.linalg.det(matrix))
        if exact.determinant(matrix):
            assert exact.product(matrix, exact.inverse(matrix)) == exact.identity(size)


@pytest.mark.parametrize(
    ("text", "units", "expected"),
    [
        *(("1½", PLAIN, "3/2"), ("−2¾", PLAIN, "-11/4"), ("1 ⅜", PLAIN, "11/8"), ("-1 1/2", PLAIN, "-3/2")),
        *(("1¹⁄₁₆", PLAIN, "17/16"), ("⅚", PLAIN, "5/6"), ("11⁄2", PLAIN, "11/2"), ("１．５", PLAIN, "3/2")),
        *(("0,3", PLAIN, "3/10"), ("0,125", PLAIN, "1/8"), ("1,5e−2", PLAIN, "3/200"), ("‑3", PLAIN, "-3")),
        *(("1,234.5", PLAIN, "1234.5"), ("1.234,5", PLAIN, "1234.5"), ("1\u202f000", PLAIN, "1000")),
        *(("1.000", PLAIN, "1"), ("40mm", MILLIMETRES, "40"), ("4 CM", MILLIMETRES, "40")),
        *(("0,04m", MILLIMETRES, "40"), ('1½"', MILLIMETRES, "38.1"), ("1 1/2 in.", MILLIMETRES, "38.1")),
        *(("300µm", MILLIMETRES, "0.3"), ("4e1mm", MILLIMETRES, "40"), ("90°", DEGREES, "90")),
        *(("109,475°", DEGREES, "109.475"), ("1,5min", SECONDS, "90"), ("5%", SHARE, "1/20")),
    ],
)
def test_reads_numbers_as_people_type_them(text, units, expected):
    assert read_number(text, units) == Fraction(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *((text, "not a number") for text in ("1.5½", "½½", "½2", "1/2½", "1e-1½", "2²", "1 3/2", "1-1/2", "1,2,3")),
        *((text, "not a number") for text in ("4 0", "mm", "4mmm", "5'3\"", "1,5/2", "1,23.4", "9" * 5000)),
        ("1,250", "could mean 1.25 or 1250"),
        ("1,000mm", "could mean 1 or 1000"),
        ("90°", "use mm"),
        ("5%", "use mm"),
    ],
    ids=lambda value: value[:12],
)
def test_refuses_what_could_be_misread(text, words):
    with pytest.raises(ValueError, match=words):
        read_number(text, MILLIMETRES)


def test_whole_numbers():
    assert {read_whole(text) for text in ("1000", "1,000", "1 000", "1_000", "1'000", "1e3", "1000.0", "+1000")} == {
        1000
    }
    assert read_whole(str(2**63 - 1)) == 2**63 - 1
    for text in ("1.000", "2,5", "1½", "3mm", "0,500"):
        with pytest.raises(ValueError, match=text):
            read_whole(text)
    assert read_wholes("0,1 2,300; 4") == [0, 1, 2, 300, 4]
    with pytest.raises(ValueError, match="1,000"):
        read_wholes("5 1,000")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *(
            ("2,2,2", "2 2 2"),
            ("2x3×4", "2 3 4"),
            ("1,−1,0", "1 -1 0"),
            ("(1 1̄ 0)", "1 -1 0"),
            ("1,1,1 9,9,9", "1 1 1 9 9 9"),
        ),
        *(("0,25 0,5 1", "1/4 1/2 1"), ("0,25;0,5;1", "1/4 1/2 1"), ("0,25, 0,5, 1", "1/4 1/2 1")),
        *(("0.25,.5,1/8", "1/4 1/2 1/8"), ("0,5 1,125", "1/2 9/8"), ("0,5 1/4", "1/2 1/4")),
        *(("1 1/2 1/4", "1 1/2 1/4"), ("1 1/2, 1/4, 0", "3/2 1/4 0"), ("1½ ¼ −1⅛", "3/2 1/4 -9/8")),
    ],
)
def test_lists_tell_decimal_commas_from_separators(text, expected):
    assert read_numbers(text) == tuple(map(Fraction, expected.split()))


@pytest.mark.parametrize("text", ["0,5 1,2,3", "1,05,2", "1,125 2 3", "1 2mm 3"])
def test_a_list_with_two_meanings_is_refused(text):
    with pytest.raises(ValueError, match=r"could|unit"):
        read_numbers(text)


@given(st.lists(st.integers(-9999, 9999), min_size=2, max_size=6), st.sampled_from([" ", ";", "; ", ", "]))
def test_a_list_with_decimal_commas_is_read_as_it_is_with_points(hundredths, separator):
    text = separator.join(f"{k / 100:g}".replace(".", ",") for k in hundredths)
    assert read_numbers(text) == tuple(Fraction(k, 100) for k in hundredths)


def test_a_lattice_with_units():
    def parameters(text, name="P1"):
        return list(load_group(name, text).parameters.values())

    assert parameters("4cm 30 mm 1in 90° 1.5rad 100,5 deg") == pytest.approx([40, 30, 25.4, 90, 85.94367, 100.5])
    assert parameters("5.43(2)Å, 0.6nm, 700pm, 90º, 90, 90") == pytest.approx([5.43, 6, 7, 90, 90, 90])
    assert parameters("2mm 3mm 1mm 90° 90° 80°", "p1") == pytest.approx([2, 3, 80])
    for text in ("4 4 4cm 90 90 90", "4Å 4mm 4mm 90 90 90", "90° 90° 90° 4 4 4", "4 4 4 90mm 90 90"):
        with pytest.raises(LatticeError, match="unit"):
            parameters(text)


@pytest.mark.parametrize("text", ["0.5 0,1 -1.5", "0.5 0, 1 -1.5", "0,5 0, 1 −1½", "½ 0; 1 -1,5", "0.5,0; 1,-1.5"])
def test_points_in_a_text_field(text):
    assert read_points(text, 2, "The line").tolist() == [[0.5, 0], [1, -1.5]]


def test_mixed_fractions_in_a_triplet():
    assert {str(parse_operation(f"-x, y, z + {shift}")) for shift in ("1½", "1 ½", "1 1/2", "3 / 2")} == {"-x,y,z+3/2"}
    with pytest.raises(GroupError, match="Cannot read"):
        parse_operation("x, y, z + 1 2")
