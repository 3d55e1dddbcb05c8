"""Reads a redundancy, such as `3x50%`, `2oo3` or `N+1`, and a kind of standby, wherever they are written."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from pepa.compiler.tables.vocabulary import LONGEST_TEXT, folded, listed, words_in


class Redundancy(NamedTuple):
    """What a text says of some units. If it gives `spares`, then units = copies x required + spares."""

    units: int | None = None
    required: int | None = None
    spares: int | None = None
    copies: int = 1
    share: float | None = None
    """What each unit delivers, in percent."""

    @property
    def has_spares(self) -> bool:
        return bool(self.spares) or self.copies > 1

    def fits(self, whole: Redundancy) -> bool:
        """Whether it agrees with one that gives the units and those required."""
        is_spared = self.spares is None or whole.units == self.copies * (whole.required or 0) + self.spares
        is_shared = not (self.share and whole.share) or abs(self.share - whole.share) < 1
        return is_spared and is_shared and self.units in (None, whole.units) and self.required in (None, whole.required)


def shares(units: int | None, share: float) -> Redundancy:
    """Units that each deliver `share` percent. 33% is a third."""
    fewer = math.floor(100 / share)
    is_rounded = share > 1 and fewer * share >= 99 and 100 % fewer
    return Redundancy(units, fewer if is_rounded else math.ceil(100 / share), share=share)


def _duties(text: str) -> Redundancy:
    counts = [(int(count or 1), kind != "s") for count, kind in re.findall(r"(\d*) ?x? ?([dws])[a-z]*", text)]
    return Redundancy(sum(count for count, _ in counts), sum(count for count, is_duty in counts if is_duty))


# The forms see each word as the name of its list, so they hold for all languages.
_MODES = ("hot", "warm", "cold")
_LISTS = (*_MODES, "duty", "spare", "redundancy", "of", "not", "duplex", "triplex")
_MEANINGS = {word: name for name in _LISTS for word in listed(name)}
_DIGITS = {ord(word): digit for word, digit in map(tuple, listed("digits"))}
_N, _SHARE = r"([0-9]{1,6})", r"([1-9][0-9]{0,2}(?:[.,][0-9]+)?) ?%"
_MODE, _STANDBY = r"\b(hot|warm|cold)\b", r"(?:spares?|redundancy)\b"
_DUTY, _SPARE = r"(?:[0-9]{1,6} ?x? ?(?:duty|[dw])|duty)", r"(?:[0-9]{1,6} ?x? ?(?:spares?|s)|spares?)"
# Each form, whether it means nothing else even within a name, and what it says.
_FORMS: Sequence[tuple[str, bool, Callable[..., Redundancy]]] = (
    (rf"{_N} ?(?:[x×*@]|off) ?{_SHARE}", True, lambda n, share: shares(int(n), float(share.replace(",", ".")))),
    (rf"{_SHARE} ?[x×*] ?{_N}", True, lambda share, n: shares(int(n), float(share.replace(",", ".")))),
    (rf"{_N}(?:oo|[- ]out[- ]of[- ]){_N}d?", True, lambda k, n: Redundancy(int(n), int(k))),
    (rf"{_N}[- ]?(?:out[- ]of|of|oo)[- ]?{_N}", False, lambda k, n: Redundancy(int(n), int(k))),
    (r"([2-9]) ?\(n ?\+ ?([0-9])\)", True, lambda c, s: Redundancy(None, None, int(c) * int(s), int(c))),
    (rf"([1-9]?)n ?\+ ?{_N}", True, lambda c, s: Redundancy(None, None, int(s), int(c or 1))),
    (rf"([2-3])n|n ?\+ ?n|100 ?% {_STANDBY}", True, lambda c: Redundancy(None, None, 0, int(c or 2))),
    (rf"{_N} ?\+ ?{_N}", False, lambda k, s: Redundancy(int(k) + int(s), int(k))),
    (rf"((?:{_DUTY}[ ,/+&-]*){{1,6}}(?:{_SPARE}[ /+]*){{0,5}}{_SPARE})", False, _duties),
    (rf"{_N} ?(?:duty|[dw])(?![ ,/+&-]*[0-9])", False, lambda k: Redundancy(required=int(k))),
    (
        r"in series|not redundancy|duty only|(?:all|both) (?:\w+ ){0,2}(?:needed|required)",
        False,
        lambda: Redundancy(spares=0),
    ),
    (r"duplex(?: spare|(?![- ](?:fuel|screw)))", False, lambda: Redundancy(2, 1)),
    (r"triplex", False, lambda: Redundancy(3, 2)),
)
_ALONE = r"(?<![\w.+])(?:%s)(?![\w+]|[.,][0-9])"
_TAGS = r"(?:(?<=\d)a[-/]|(?<![^\W\d])a ?[/&+,] ?(?=(?:[\w-]*\d)?b))(?:(?:[\w-]*\d)?([b-hrs])\b ?[/&+,]? ?)+"
# What only hints at a number of units: `2 x`, `(x2)`, `2 pumps`, and tags such as `P-101A/B/C`.
_COUNTS: Sequence[tuple[str, Callable[..., Redundancy]]] = (
    (rf"\b{_N} ?(?:[x×]|off|pcs)(?![\w-])|(?<!\w)[x×] ?{_N}(?:\)|$)", lambda n, m: Redundancy(int(n or m))),
    (r"^([2-9]) [a-z ]{3,}s$", lambda n: Redundancy(int(n))),
    (_TAGS, lambda last: Redundancy("abcdefgh".find(last) + 1 or 2)),  # R and S stand for a reserve
)
_RATED = rf"{_N}(?: ?[x×] ?[0-9.,]+ ?[^\W\d]\S*)?"
_KIND = rf"{_MODE}[- ]{_STANDBY}|\b{_STANDBY}\W+(?:\w+\W+)?{_MODE}"
_TRAILING_MODE = rf"[ ,;(]+{_MODE}(?:[- ]{_STANDBY})?\)?$"
_DENIED = rf"\bnot(?:[ -][^\W\d]+){{0,2}}[ -]{_STANDBY}|\b{_STANDBY}\W+not\W*$"
OTHER_RULE = re.compile(r"(?i)[0-9] ?[:(] ?f\b|consecutive")  # k-out-of-n:F counts the failed units


@lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    """`kalte Reserve` as `cold spare`."""
    text = folded(text[:LONGEST_TEXT]).translate(_DIGITS)
    return re.sub(r"stand[- ]by|[^\W\d]+", lambda word: _MEANINGS.get(word[0], word[0]), text)


def is_none(text: str) -> bool:
    """`None`, `-` or nothing."""
    return folded(text).strip("-— ") in {"", *listed("none")}


def is_unspared(text: str) -> bool:
    """Whether a cell for a redundancy says that there is none."""
    return is_none(text) or folded(text) in listed("unspared") or bool(re.fullmatch(_DENIED, _plain(text)))


@lru_cache(maxsize=4096)
def read(text: str) -> Redundancy | None:
    """The redundancy that is all that a cell holds, but for a kind of standby. `3 (2+1)` gives it in two parts."""
    first, *rest = re.split(r" \((?!n ?\+)|(?<=\d) \(", re.sub(_TRAILING_MODE, "", _plain(text)), maxsplit=1)
    found = (make(*match.groups()) for form, _, make in _FORMS if (match := re.fullmatch(_ALONE % form, first)))
    said = Redundancy(spares=0) if first in ("n", "1n") else next(found, None)
    if not rest:
        return said
    count = re.fullmatch(_RATED, first)
    both = [each for each in (said or (count and Redundancy(int(count[1]))), read(rest[0].removesuffix(")"))) if each]
    whole = resolved(both)
    return whole if both[1:] and all(each.fits(whole) for each in both) else None


def mentioned(text: str, only_sure: bool = False) -> list[Redundancy]:
    """Those within a text, whatever else it says."""
    forms = [(_ALONE % form, make) for form, is_sure, make in _FORMS if is_sure or not only_sure]
    forms += [] if only_sure else _COUNTS
    return [make(*found.groups()) for form, make in forms for found in re.finditer(form, _plain(text))]


def stated(text: str, is_name: bool) -> Redundancy | None:
    """The one that a text surely gives: as a clause of its own, or within a name or a title."""
    found = [read(part) for part in _parts(text) if len(part) > 1] + (mentioned(text, True) if is_name else [])
    return None if OTHER_RULE.search(text[:LONGEST_TEXT]) else next(filter(None, found), None)


def _parts(text: str) -> list[str]:
    """The text, and then its clauses."""
    return [text, *map(str.strip, re.split(r"[;:=()\[\]]|,(?![0-9])| - ", text[:LONGEST_TEXT]))]


def resolved(facts: Sequence[Redundancy]) -> Redundancy:
    """The units, the units required and the share of each, as far as the facts give them."""
    units = next((each.units for each in facts if each.units is not None), None)
    required = next((each.required for each in facts if each.required is not None), None)
    for _, _, spares, copies, _ in facts:
        if spares is not None and units is not None and required is None:
            required = (units - spares) // copies
        elif spares is not None and units is None and required is not None:
            units = copies * required + spares
    return Redundancy(units, required, share=next((each.share for each in facts if each.share), None))


def speaks_of_a_spare(text: str) -> bool:
    """`Standby pump` does, and `no spare` does not."""
    return "spare" in words_in(re.sub(_DENIED, "", _plain(text)))


def mode_of(text: str) -> str | None:
    """hot, warm or cold, if that is all that a text says."""
    words = [word for word in words_in(_plain(text)) if word not in listed("around_modes")]
    return words[0] if len(words) == 1 and words[0] in _MODES else None


def mode_stated(text: str) -> str | None:
    """That of a clause such as `cold standby` or `N+1 (cold)`."""
    parts = [part for part in (*_parts(text), text.rpartition(": ")[2]) if " " in part or part == text]
    return next((mode for part in parts if (mode := mode_within(part)) and (mode_of(part) or read(part))), None)


def mode_within(text: str) -> str | None:
    """That of `cold standby` or `N+1 (cold)`, whatever else the text says."""
    last = re.search(_TRAILING_MODE, _plain(text))
    found = re.search(_KIND, _plain(text)) or (last if last and stated(text, True) else None)
    return next(filter(None, found.groups())) if found else mode_of(text)
