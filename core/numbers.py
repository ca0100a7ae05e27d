"""Read what users type, and floats, as the fractions that they mean."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real

import numpy as np

from .units import DEGREES, PLAIN, UNIT_NAMES, Units

_DECIMAL = r"(?:[0-9]{1,60}\.?[0-9]{0,60}|\.[0-9]{1,60})(?:[eE][+-]?[0-9]{1,2})?"
_NUMBER = re.compile(rf"([+-]?{_DECIMAL})(?: ?/ ?({_DECIMAL}))?")
_MIXED = re.compile(r"([+-]?)([1-9][0-9]{0,59}) ([0-9]{1,60}) ?/ ?([0-9]{1,60})")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([,.'’_ ])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
"""Thousands set apart by one mark, and perhaps decimals after another."""

_VULGAR = re.compile(
    r"(?<![0-9./])(?<![0-9][eE])(?<![0-9][eE][+-])([0-9]{0,60})([¼-¾⅐-⅞]|[⁰¹²³⁴-⁹]{1,9}/[₀-₉]{1,9})(?![0-9./¼-¾⅐-⅞])"
)
"""A fraction in small figures, with any whole number before it."""

_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("⁄∕／", "/")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\u202a\u202c", "")  # Unseen, and copied along from web pages.
    | {"＋": "+", "．": ".", "，": ",", "；": ";", "\u212b": "Å"}
)

_MAX_CHARACTERS, _MAX_LIST_CHARACTERS = 300, 200_000
"""Of one number, and of a list as long as the largest frame. They bound the work on text that is neither."""

_FLOAT64_DIGITS = 17
"""No float is printed with more, so longer text is meant exactly."""

_FLOAT32_DIGITS = 6
"""Float32 keeps any decimal of so many digits, so one that short is what was typed."""

_FLOAT32_RANGE = (1e-30, 1e30)
"""Magnitudes that are well inside float32's normal numbers."""

_MAX_FLOAT32_DENOMINATOR = 1000
"""A fraction with a larger one would too often match a float32 by chance."""

_MIN_ROUNDED_DIGITS = 6
"""A decimal with fewer digits is taken as meant, and not as a fraction that was cut short."""

_MAX_CHANCE = 1e-3
"""About denominator^2 * error: the chance that a fraction so simple is that near by accident."""

_MAX_QUOTED = 60
"""Characters of a user's value in a message, which should fit a line or two."""


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the smallest denominator in [low, high], by continued fractions."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest_between(-high, -low)
    # What is left of the interval is [a/b, c/d], and p/q is the latest convergent.
    a, b = low.numerator, low.denominator
    c, d = high.numerator, high.denominator
    p, q = 1, 0
    last_p, last_q = 0, 1
    while (ceiling := -(-a // b)) * d > c:
        whole = ceiling - 1
        p, last_p = whole * p + last_p, p
        q, last_q = whole * q + last_q, q
        a, b, c, d = d, c - whole * d, b, a - whole * b
    return Fraction(ceiling * p + last_p, ceiling * q + last_q)


def simplest_near(value: float | Fraction, error: float) -> Fraction:
    """The simplest fraction within `error` of `value`."""
    return simplest_between(Fraction(value) - Fraction(error), Fraction(value) + Fraction(error))


def plain_figures(text: str) -> str:
    """With minus signs, digits and fractions in ASCII: 1½ is 3/2."""
    if text.isascii():
        return text

    def improper(match: re.Match[str]) -> str:
        above, below = map(int, re.split("[/⁄]", unicodedata.normalize("NFKC", match[2])))
        return f"{int(match[1] or 0) * below + above}/{below}"

    text = re.sub(r"(?![0-9])\d", lambda digit: str(int(digit[0])), text.translate(_SIGNS))
    return _VULGAR.sub(improper, re.sub("([0-9])[\u0304\u0305]", r"-\1", text))  # A crystallographer's bar is a minus.


def read_number(value: object, units: Units = PLAIN) -> Fraction:
    """An exact number from a fraction, a float or text such as "-1/8", "1½", "0,3" or "4 cm".

    Raises ValueError for anything else, for a unit that is not among `units`, and for text with two meanings.
    """
    if isinstance(value, Fraction):
        return value
    if isinstance(value, Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, Real | Decimal) and not isinstance(value, bool) and math.isfinite(value):
        return _read_float(float(value))
    if not isinstance(value, str):
        raise ValueError(f"{quoted(value)} is not a number")
    figures, unit = split_unit(value)
    if _has_two_meanings(figures, ",") and units is not DEGREES:  # No angle has thousands.
        raise _two_meanings(value, figures)
    number = _read_figures(figures.replace(",", ".") if _DECIMAL_COMMA.fullmatch(figures) else figures)
    if number is None:
        raise ValueError(f"{quoted(value)} is not a number")
    if unit and unit not in units.factors:
        raise ValueError(f"{quoted(value)} has a unit that does not fit. {units.advice}")
    return number * units.factors[unit] if unit else number


def read_whole(text: str) -> int:
    """A whole number, in which a comma can only set thousands apart."""
    figures, unit = split_unit(text)
    if _has_two_meanings(figures, "."):
        raise _two_meanings(text, figures)
    number = read_number(figures.replace(",", "") if _has_two_meanings(figures, ",") and not unit else text)
    if number.denominator != 1:
        raise ValueError(f"{quoted(text)} is not a whole number")
    return int(number)


def split_unit(text: str) -> tuple[str, str]:
    """A number's figures, and the known unit after them in lower case, or else ""."""
    text = " ".join(plain_figures(text).split()) if len(text) <= _MAX_CHARACTERS else ""
    unit = re.search(r"(?<=[0-9.]) ?([^0-9. ]+)\.?$", text)
    if unit and unit[1].lower() in UNIT_NAMES:
        return text[: unit.start()], unit[1].lower()
    return text, ""


def _has_two_meanings(figures: str, mark: str) -> bool:
    return bool(re.fullmatch(rf"[+-]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}", figures))


def _two_meanings(text: str, figures: str) -> ValueError:
    decimal = f"{Decimal(figures.replace(',', '.')).normalize():f}"
    return ValueError(f"{quoted(text)} could mean {decimal} or {re.sub('[.,]', '', figures)}. Write one of those")


def _read_figures(text: str) -> Fraction | None:
    if mixed := _MIXED.fullmatch(text):
        whole, above, below = map(int, mixed.groups()[1:])
        return (whole + Fraction(above, below)) * (-1 if mixed[1] == "-" else 1) if above < below else None
    match = _NUMBER.fullmatch(text)
    if not match and (grouped := _GROUPED.fullmatch(text)):
        match = _NUMBER.fullmatch(grouped[1].replace(grouped[2], "") + (f".{grouped[3]}" if grouped[3] else ""))
    if not match or Fraction(match[2] or 1) == 0:
        return None
    is_integer = match[1].lstrip("+-").isdigit()
    if match[2] or is_integer or len(Decimal(match[1]).as_tuple().digits) > _FLOAT64_DIGITS:
        return Fraction(match[1]) / Fraction(match[2] or 1)
    return _read_float(float(match[1]))


def read_numbers(values: str | Iterable[object], units: Units = PLAIN) -> tuple[Fraction, ...]:
    """Exact numbers from a sequence, or from one text as `split_numbers` parts it."""
    if not isinstance(values, Iterable):
        raise ValueError(f"{quoted(values)} is not a list of numbers")
    return tuple(read_number(value, units) for value in (split_numbers(values) if isinstance(values, str) else values))


def read_wholes(text: str) -> list[int]:
    return [read_whole(word) for word in split_wholes(text)]


def split_wholes(text: str) -> list[str]:
    """The text of each of any count of whole numbers. Every comma parts two, since none has decimals."""
    if padded := re.search(r"[0-9]+,0[0-9]+", plain_figures(text)):
        raise ValueError(f"{quoted(padded[0])} is no list of whole numbers. Put spaces between them, and no commas")
    return split_numbers(re.sub("[,;]", " ", plain_figures(text)))


def split_numbers(text: str) -> list[str]:
    """The text of each number in a list, with its unit.

    Spaces and semicolons part numbers, and so do commas: 2,2,2 and 0.5, 1/4. But where something else parts them, one
    comma between digits is a decimal comma: 0,5 0,25. A list that has commas of both kinds with no space is refused.
    """
    if len(text) > _MAX_LIST_CHARACTERS:
        raise ValueError(f"{quoted(text)} is far too long")
    plain = re.sub(r" ?/ ?", "/", " ".join(plain_figures(text).split()))
    plain = re.sub(r"(?<=[0-9]) ?[x×] ?(?=[0-9.])", ";", plain).strip("()[]{} ")  # As in 2x2x2.
    parts = re.split(r";|,(?![0-9.+-])|(?<= ),", plain)
    words: list[str] = []
    for part in parts:
        is_mixed = len(parts) > 1 and _MIXED.fullmatch(split_unit(part)[0])
        for word in [part.strip()] if is_mixed else part.split():
            if words and word.lower() in UNIT_NAMES:
                words[-1] += f" {word}"
            else:
                words.append(word)
    commas = [split_unit(word)[0] for word in words if "," in word]
    decimals = [figures for figures in commas if _DECIMAL_COMMA.fullmatch(figures)]
    if len(words) == 1 or not decimals:
        pieces = [piece for word in words for piece in word.split(",") if piece]
        if not commas or not any(re.match(r"0[0-9]", piece) for piece in pieces):
            return pieces
    elif len(decimals) == len(commas):
        is_certain = not all(_has_two_meanings(figures, ",") for figures in decimals)
        return [word.replace(",", ".") for word in words] if is_certain else words
    raise ValueError(f"the commas in {quoted(text)} could part numbers or lie inside them. Part numbers by spaces")


def _read_float(value: float) -> Fraction:
    """A float's precision is that of float32 if it came from one, or else that of its last printed digit.

    A fraction inside that precision is taken only where it is too simple to be there by chance, so 0.33333334 is
    1/3 while 0.3333 and 0.12345 stay the decimals that they are.
    """
    written = Decimal(repr(value)).normalize()
    if value.is_integer():  # A large one has simpler neighbours within its precision.
        return Fraction(written)
    error = max(5 * 10.0 ** (int(written.as_tuple().exponent) - 1), 2 * math.ulp(value))
    if _FLOAT32_RANGE[0] < abs(value) < _FLOAT32_RANGE[1]:
        single = np.float32(value)
        shortest = Decimal(str(single))
        if float(single) == value or shortest == written:
            simple = simplest_near(float(single), float(abs(np.spacing(single))) / 2)
            if simple.denominator <= _MAX_FLOAT32_DENOMINATOR:
                return simple
            if len(shortest.as_tuple().digits) <= _FLOAT32_DIGITS:
                written = shortest
    simple = simplest_near(value, error)
    may_be_rounded = len(written.as_tuple().digits) >= _MIN_ROUNDED_DIGITS
    if may_be_rounded and simple and simple.denominator < math.sqrt(_MAX_CHANCE / error):
        return simple
    return Fraction(written)


def quoted(value: object) -> str:
    """A user's value, cut short and made printable, for a message."""
    text = repr(value)
    return text if len(text) <= _MAX_QUOTED else text[: _MAX_QUOTED - 3] + "..."


def format_numbers(values: Iterable[Fraction]) -> str:
    """Exact numbers as text that `read_numbers` reads back."""
    return " ".join(str(value) for value in values)
