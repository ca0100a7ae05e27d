"""argparse, taught to read numbers and names as people type them."""

import argparse
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

from ..errors import CrystFDError
from ..numbers import plain_figures, quoted, read_number, read_whole, split_numbers, split_wholes
from ..units import UNIT_NAMES, Units

_FILE_NAME = re.compile(r"(?is).*\.(?!e[0-9])(3mf|[a-z][a-z0-9]*)")

_VALUE_WITH_MINUS = re.compile(r"-[0-9.]|-[^-=]*,|-[A-Z]$")
"""-1/4, -x,-y,z and the -P of a Hall symbol, which argparse would take for flags."""


class UsageError(CrystFDError):
    """The command line cannot be read."""

    def __init__(self, message: str, usage: str) -> None:
        super().__init__(message)
        self.usage = usage


@dataclass(frozen=True)
class Typed:
    """The type of a flag that takes numbers."""

    read: Callable[[str], Any]
    split: Callable[[str], list[str]] = split_numbers
    """Parts the text of a flag that takes several."""

    def __call__(self, text: str) -> Any:
        try:
            return self.read(text.strip())
        except ValueError as error:
            raise argparse.ArgumentTypeError(f"{error}.") from None


def number(units: Units) -> Typed:
    return Typed(lambda text: float(read_number(text, units)))


WHOLE = Typed(read_whole)

WHOLE_SET = Typed(read_whole, split_wholes)
"""For any count of them."""

TEXT = Typed(str, lambda text: [text])
"""For numbers that are read later, since their meaning depends on other flags."""


class _Shielded(str):
    """A value that starts with a minus, behind a space that hides this from argparse."""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(message, self.format_usage())

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self.get_default("run") is None:  # The parser above the commands only hands their words on.
            return super().parse_known_args(args, namespace)
        found, unknown = super().parse_known_args(self._prepared(list(args)), namespace)
        vars(found).update({name: _unshielded(value) for name, value in vars(found).items()})
        return found, _unshielded(unknown)

    def _prepared(self, words: list[str]) -> list[str]:
        """With values that start with a minus shielded, and lists last, where they cannot swallow a file's name."""
        flags = {name: action for action in self._actions for name in action.option_strings}
        prepared: list[str] = []
        lists: list[str] = []
        while words and words[0] != "--":
            word = words.pop(0)
            flag, is_joined, joined = word.partition("=")
            action = flags.get(flag)
            if not action or action.nargs == 0 or not (is_joined or (words and not _is_flag(words[0], True))):
                prepared.append(_Shielded(f" {word}") if word.startswith("-") and not _is_flag(word) else word)
                continue
            text = joined if is_joined else words.pop(0)
            while isinstance(action.type, Typed) and words and _continues(action, words[0]):
                text += f" {words.pop(0)}"
            if action.nargs and isinstance(action.type, Typed):
                lists += [flag, *(_Shielded(f" {value}") for value in self._split(flag, action, action.type, text))]
            elif action.nargs:
                prepared += [flag, _Shielded(f" {text}")]
            else:
                prepared.append(f"{action.option_strings[-1]}={text}")
        return prepared + lists + words

    def _split(self, flag: str, action: argparse.Action, kind: Typed, text: str) -> list[str]:
        try:
            values = kind.split(text)
        except ValueError as error:
            self.error(f"argument {flag}: {error}.")
        if action.nargs not in ("+", len(values)):
            self.error(f"argument {flag}: {quoted(text)} has {len(values)} numbers. Give {action.nargs}.")
        return values


def _is_flag(word: str, after_flag: bool = False) -> bool:
    """-out.json is the short way to write -o ut.json, unless a flag waits for a value or there is such a file."""
    if not word.startswith("-") or _VALUE_WITH_MINUS.match(plain_figures(word)):
        return False
    if re.fullmatch(r"(?s)-[oh]|--[a-z-]*(=.*)?", word):
        return True
    return not (after_flag or os.path.exists(word) or (_FILE_NAME.fullmatch(word) and not word.startswith("-o")))


def _continues(action: argparse.Action, word: str) -> bool:
    """Whether the word belongs to the value before it, as in 1 1/2 in."""
    if action.nargs:
        is_file = _FILE_NAME.fullmatch(word) or (not re.match(r"[-+.(\[]*\d", word) and os.path.isfile(word))
        return not (_is_flag(word) or is_file)
    if action.type is WHOLE:  # In --dimension 2 cm, that is a plane group.
        return False
    return word.lower() in UNIT_NAMES or bool(re.fullmatch(r"[0-9]+/[0-9]+[^0-9./]*", plain_figures(word)))


def _unshielded(value: Any) -> Any:
    if isinstance(value, list):
        return [_unshielded(item) for item in value]
    return value[1:] if isinstance(value, _Shielded) else value
