"""JSON from a template and a row of numbers, with no Python object made on the way."""

import math
from collections.abc import Mapping

import numpy as np

from gnss.arrays import Floats, Octets, signed
from gnss.compiled.kernel import kernel

_NUMBER, _WORD = 1, 2
"""Marks in a template. JSON has no control characters of its own."""
_NULL = np.frombuffer(b"null", np.uint8)
LONGEST_NUMBER = 25


def number_mark(place: int, decimals: int) -> bytes:
    """For the number at that place in the row. With no decimals it is an integer."""
    return bytes((_NUMBER, place, decimals))


def word_mark(place: int) -> bytes:
    """For the word that the number at that place picks."""
    return b'"' + bytes((_WORD, place)) + b'"'


def object_of(values: Mapping[str, bytes]) -> bytes:
    return b"{" + b",".join(b'"%b":%b' % (name.encode(), value) for name, value in values.items()) + b"}"


def words_of(words: tuple[str, ...]) -> Octets:
    """A row each, ended by a zero."""
    return np.array(words, f"S{max(map(len, words)) + 1}").view(np.uint8).reshape(len(words), -1)


@kernel
def fill_in(text: Octets, end: int, template: Octets, numbers: Floats, words: Octets) -> int:
    """Writes from `end` on, and returns the new end. The caller sees to it that there is room."""
    at = 0
    while at < len(template):
        if template[at] == _NUMBER:
            end, at = _write_number(text, end, numbers[template[at + 1]], signed(template[at + 2])), at + 3
        elif template[at] == _WORD:
            for letter in words[int(numbers[template[at + 1]])]:
                if letter:
                    text[end], end = letter, end + 1
            at += 2
        else:
            text[end], end, at = template[at], end + 1, at + 1
    return end


@kernel
def _write_number(text: Octets, end: int, value: float, decimals: int) -> int:
    """Rounded, without trailing zeros. What is not finite is null."""
    if not math.isfinite(value):
        for at in range(len(_NULL)):
            text[end + at] = _NULL[at]
        return end + len(_NULL)
    scale = 1.0
    for _ in range(decimals):
        scale *= 10
    digits = int(min(np.rint(abs(value) * scale), 9e18))
    if value < 0 and digits:
        text[end], end = ord("-"), end + 1
    while decimals > 1 and digits % 10 == 0:
        digits, decimals = digits // 10, decimals - 1
    count, rest = 0, digits
    while rest or count <= decimals:
        count, rest = count + 1, rest // 10
    at = end = end + count + (decimals > 0)
    for place in range(count):
        if decimals and place == decimals:
            text[at - 1], at = ord("."), at - 1
        text[at - 1], at, digits = ord("0") + digits % 10, at - 1, digits // 10
    return end
