import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crystfd.core import exact
from crystfd.core.numbers import read_number, read_numbers, simplest_between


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
