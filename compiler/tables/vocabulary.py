"""The words that tables are written in, from the file of each language in `words/`."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from enum import Flag
from functools import cache, lru_cache, reduce
from itertools import product
from operator import or_
from pathlib import Path

Sense = Flag(
    "Sense",
    "FILLER FAILURE REPAIR ACTIVE STANDBY RATE TIME EVENTS COUNT NUMBER THING THINGS TOTAL NAME NOTE ASIDE OPTION "
    "REQUIRED CREWS REDUNDANCY COST",
)
"""What a word of a heading or a label says. words/en.toml explains them."""
NOTHING = Sense(0)
LONGEST_TEXT = 1000
_SHORTEST_PART = 4  # letters in a part of a compound, so that a long word does not fall into initials
_LONGEST_WORD = 40


def folded(text: str) -> str:
    """The text in lower case, with no accents."""
    plain = unicodedata.normalize("NFKD", text.casefold())
    return plain if plain.isascii() else "".join(each for each in plain if not unicodedata.combining(each))


_LANGUAGES = [tomllib.loads(file.read_text("utf-8")) for file in sorted(Path(__file__).parent.glob("words/*.toml"))]
_SENSES = {
    word: name for each in _LANGUAGES for name, words in each["senses"].items() for word in folded(words).split()
}
_PHRASES = {
    tuple(filter(None, words)): meaning
    for language in _LANGUAGES
    for phrase, meaning in language.get("phrases", {}).items()
    for words in product(*(choices.split("|") for choices in phrase.split()))
}
_LONGEST_PHRASE = max(map(len, _PHRASES))


@cache
def listed(name: str) -> frozenset[str]:
    """The words and phrases of a list, in all languages."""
    entries = (entry for language in _LANGUAGES for entry in folded(language["lists"].get(name, "")).split())
    return frozenset(entry.replace("_", " ") for entry in entries)


@lru_cache(maxsize=4096)
def words_in(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+|∑", folded(text[:LONGEST_TEXT])))


def word_from(name: str, text: str) -> str:
    """A word or a phrase of the list that the text has, or else nothing."""
    words = f" {' '.join(words_in(text))} "
    return min((entry for entry in listed(name) if f" {entry} " in words), default="")


def rephrased(words: list[str]) -> list[str]:
    """The words of a heading, with each known phrase replaced by its meaning. The longest phrase wins."""
    rest, done = ["^", *words, "$"], list[str]()
    while rest:
        start = tuple(map(str.lower, rest[:_LONGEST_PHRASE]))
        size = next((size for size in range(len(start), 0, -1) if start[:size] in _PHRASES), 0)
        meaning = _PHRASES[start[:size]] if size else ""
        done += meaning.removesuffix("*").split() if size else rest[:1]
        del rest[: size - meaning.endswith("*") or 1]
    return [word for word in done if word not in ("^", "$")]


@lru_cache(maxsize=4096)
def sense_of(word: str) -> Sense:
    """What a word says, also a compound such as `Ausfallrate`; NOTHING if it is not known."""
    word = folded(word)
    if word in _SENSES:
        return Sense(sum(Sense[part].value for part in _SENSES[word].upper().split("_")))
    for cut in range(len(word) - 1, 0, -1) if len(word) <= _LONGEST_WORD else ():
        head, tail = word[:cut], word[cut:]
        if head in _SENSES and _is_part(head) and _is_part(tail) and (rest := sense_of(tail)):
            return sense_of(head) | rest
    return NOTHING


def senses_in(text: str) -> Sense:
    """What the words of a free text say together. Single letters mean too many things there."""
    return senses_of(re.findall(r"[^\W\d_]{2,}|[λμ]", text[:LONGEST_TEXT]))


def senses_of(words: Iterable[str]) -> Sense:
    return reduce(or_, map(sense_of, words), NOTHING)


def _is_part(word: str) -> bool:
    return len(word) >= _SHORTEST_PART or unicodedata.east_asian_width(word[0]) == "W"
