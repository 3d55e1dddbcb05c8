"""A system's assumptions, arranged so that each is printed once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from pepa.library.capabilities import Composite
from pepa.library.system import System
from pepa.library.wording import Wording
from pepa.views.text.layout import Table

_SHORT = 32
"""A sentence up to this length is quicker to read again than to look up."""
_MOST_NAMED = 12


class Assumptions(NamedTuple):
    """Those of the `whole` and of `every_block`; the `rules` that some blocks share; and a table of the `blocks`."""

    whole: list[str]
    every_block: Sequence[str] = ()
    rules: Sequence[str] = ()
    blocks: Sequence[Table] = ()


def assumptions_of(system: System[Any], say: Wording) -> Assumptions:
    whole = ["At time 0 everything works. Times are exponentially distributed unless stated otherwise."]
    if say.unit is None:
        whole.append("The spec names no unit of time. All times and rates, given and found, are in the same one.")
    composite: object = system
    if not isinstance(composite, Composite):
        return Assumptions([*whole, *system.assumptions(say)])
    by_block = composite.assumptions_by_block(say)
    alike: dict[tuple[str, ...], list[str]] = {}
    for name, own in by_block.items():
        if name is not None:
            alike.setdefault(tuple(each[:1].upper() + each[1:] for each in own), []).append(name)
    uses = Counter(sentence for own in alike for sentence in own)
    common = [sentence for sentence, count in uses.items() if count == len(alike)]
    shared = (sentence for sentence, count in uses.items() if 1 < count < len(alike) and len(sentence) > _SHORT)
    rules = {sentence: number for number, sentence in enumerate(shared, 1)}
    usual = max(alike, key=lambda own: len(alike[own]))
    if len(alike[usual]) > _MOST_NAMED:
        alike[usual] = [f"All the other {len(alike.pop(usual)):,} blocks"]
    rows = [
        (
            ", ".join(names),
            ", ".join(map(str, sorted(rules[each] for each in own if each in rules))) or "-",
            "\n".join(each for each in own if each not in rules and each not in common) or "-",
        )
        for own, names in alike.items()
    ]
    table = Table("", ("Block", "Shared", "Its own assumptions"), rows, 3)
    if not rules:
        table = Table("", table.header[::2], [row[::2] for row in rows], 2)
    return Assumptions([*whole, *by_block[None]], common, list(rules), [table] * (len(alike) > 1))
