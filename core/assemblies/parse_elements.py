"""Elements from text: triplets such as -x,-y,z+1, and words in the generators such as r1*(t2*r3)^-1."""

import re
from functools import reduce

import numpy as np

from ..arrays import Ints
from ..blocks.block import in_space
from ..errors import AssemblyError, GroupError
from ..groups.cosets import Cosets, Element
from ..groups.group import Group
from ..groups.operations import parse_operation
from ..numbers import plain_figures, quoted
from ..tolerances import MAX_COORDINATE, MAX_GENERATOR_BYTES

_TOKEN = re.compile(r"[\s*·]*(?:(?P<name>[a-z]+[0-9]*|1)|\^\s*(?P<power>[+-]?[0-9]{1,9}\b)|(?P<bracket>[()]))")
"""A generator, an exponent or a bracket, after any signs of multiplication."""

_BRACKETED_POWER = re.compile(r"\^\s*[({]\s*([+-]?[0-9]+)\s*[)}]")
"""An exponent in brackets, such as ^(-1) or ^{2}."""

_WORD_START = re.compile(r"[\s(\[]*([rt][0-9]|(1|e|id)\s*([*^)\]]|$|,\s*[(rt]))")
"""The start of a word, as against that of a triplet."""

_IDENTITY = ("1", "e", "id")


def parse_elements(group: Group, text: str) -> Ints:
    """Returns (n, 4) elements. Semicolons or line ends part them; between words a comma does too."""
    if len(text) > MAX_GENERATOR_BYTES:
        raise AssemblyError(f"A list of elements may have at most {MAX_GENERATOR_BYTES >> 20} MB. Use another rule.")
    found: list[Element] = []
    for part in re.split(r"[;\n\r]", text):
        part = part.strip().strip("'\"")
        if _WORD_START.match(part.lower()):
            found += [_parse_word(group.cosets, word) for word in part.strip("[]").split(",") if word.strip()]
        elif part:
            found.append(_parse_triplet(group, part))
    return np.array([in_space(_within_reach(element)).row for element in found], np.int64).reshape(-1, 4)


def _within_reach(element: Element) -> Element:
    if any(abs(shift) > MAX_COORDINATE for shift in element.shift):
        raise AssemblyError(f"An element's shift is over {MAX_COORDINATE:,}. Keep the copies nearer the origin.")
    return element


def _parse_triplet(group: Group, text: str) -> Element:
    try:
        operation = parse_operation(text.strip("'\"()"))
    except GroupError as error:
        raise AssemblyError(f"{error} Put a semicolon between elements. A word looks like r1*t2^-1.") from None
    element = group.cosets.element(operation) if len(operation.translation) == group.dimension else None
    if element is None:
        raise AssemblyError(
            f"{quoted(text)} is not an element of {group.symbol}. Use one of its operations, such as "
            f"'{group.operations[-1]}', with whole numbers added."
        )
    return element


def _parse_word(cosets: Cosets, text: str) -> Element:
    """Read from left to right, as the paper and GAP do."""
    word = _BRACKETED_POWER.sub(r"^\1", plain_figures(text).lower().replace("**", "^")).strip()
    unreadable = AssemblyError(f"Cannot read the word {quoted(text.strip())}. A word looks like r1*(t2*r3)^-1.")
    stack: list[list[Element]] = [[]]
    position = 0
    while position < len(word):
        token = _TOKEN.match(word, position)
        factors = stack[-1]
        if token and token["name"]:
            factors.append(_generator(cosets, token["name"]))
        elif token and token["power"] and factors:
            factors.append(_power(cosets, factors.pop(), int(token["power"])))
        elif token and token["bracket"] == "(":
            stack.append([])
        elif token and token["bracket"] == ")" and len(stack) > 1:
            stack[-2].append(_composed(cosets, factors))
            stack.pop()
        else:
            raise unreadable
        position = token.end()
    if len(stack) > 1:
        raise unreadable
    return _composed(cosets, stack[0])


def _generator(cosets: Cosets, name: str) -> Element:
    if name in _IDENTITY:
        return cosets.identity
    if name not in cosets.generators:
        ranges = []
        for letter in "rt":
            run = [known for known in cosets.generators if known[0] == letter]
            if run:
                ranges.append(run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}")
        names = " and ".join(ranges)
        raise AssemblyError(f"The group has no generator {quoted(name)}. Use {names}.")
    return cosets.generators[name]


def _composed(cosets: Cosets, factors: list[Element]) -> Element:
    """The element that applies the factors in order, the first one first."""
    return reduce(lambda first, second: cosets.product(second, first), factors, cosets.identity)


def _power(cosets: Cosets, element: Element, power: int) -> Element:
    """By binary exponentiation (square and multiply)."""
    base = element if power >= 0 else cosets.inverse(element)
    result = cosets.identity
    for bit in f"{abs(power):b}":
        result = cosets.product(result, result)
        if bit == "1":
            result = cosets.product(base, result)
    return _within_reach(result)
