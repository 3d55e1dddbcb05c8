"""A state of a walk and its moves, each with the working of its rate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pepa.statespace.space import abridged_path, abridged_state
from pepa.support.diagnostics import counted
from pepa.views.text.layout import MOST_ROWS, Table

if TYPE_CHECKING:
    from pepa.analysis.step import Step

_FEW_SIDES = 3
"""With more than this, those that neither limit nor split the rate are left out of the working."""


def step_tables(result: Step, most: int | None = MOST_ROWS) -> list[Table]:
    head = [("State", abridged_state(result.state))]
    head += [("Meaning", result.meaning)] if result.meaning else []
    head += [("Path", abridged_path(result.path))] if result.path else []
    tables = [Table(f"After {counted(len(result.path), 'step')}" if result.path else "At the start", (), head)]
    if not result.moves:
        return [*tables, Table("Deadlock: nothing can happen."), *blocked_tables(result)]
    shown = result.moves[:most]
    rows = [row for move in shown for row in _rows(move, result.immediate)]
    tables.append(Table(_heading(result), (), rows))
    more = len(result.moves) - len(shown)
    return [*tables, *([Table(f"... and {more:,} more moves: `moves` lists them all")] if more else [])]


def blocked_tables(result: Step) -> list[Table]:
    rows = [
        (each["action"], abridged_state(each["offered_by"]), abridged_state(each["waits_for"]) or "nobody ever")
        for each in result.blocked
    ]
    return [Table("", ("Blocked action", "Offered by", "But not by"), rows, 3)] if rows else []


def _heading(result: Step) -> str:
    if result.immediate:
        return "Immediate moves, which pre-empt timed ones"
    if any(move["clock"] for move in result.moves):
        return "Moves; the walk keeps no time, so any clock may tick"
    return f"Moves; the mean wait for one is {1 / sum(move['rate'] for move in result.moves):.6g}"


def _rows(move: Mapping[str, Any], is_immediate: bool) -> Iterator[tuple[str, str]]:
    action = f"{move['action']} (hides {move['hidden']})" if move["hidden"] else move["action"]
    if move["clock"]:
        rate = "every {interval:.6g} from {first:.6g}".format_map(move["clock"])
    else:
        rate = f"{'weight' if is_immediate else 'rate'} {move['rate']:.6g}"
    yield f"{move['number']}.", f"{action}, {rate}, probability {move['probability']:.6g}"
    is_crowded, onlookers = len(move["partners"]) > _FEW_SIDES, []
    for partner in move["partners"]:
        if is_crowded and partner["source"] == partner["target"] and _has_no_say(partner):
            onlookers.append(partner["source"])
        else:
            yield "  by", _partner(partner)
    if onlookers:
        yield "  by", f"{abridged_state(onlookers)}: passive and unchanged"
    yield from (("  at", _working(each["sides"], each["rate"])) for each in move["cooperations"])
    yield "  to", abridged_state(move["target"])


def _partner(partner: Mapping[str, Any]) -> str:
    rate, is_passive, copies = partner["rate"], partner["passive"], partner["copies"]
    text = " = ".join(filter(None, [partner["formula"], _rate(rate, is_passive)]))
    if copies > 1:
        text += f" for each of {copies:,}, so {_rate(copies * rate, is_passive)}"
    if partner["apparent_rate"] is not None:
        text += f"; apparent {_rate(partner['apparent_rate'], is_passive)}"
    return f"{partner['source']} -> {partner['target']}: {text}"


def _working(sides: Sequence[Mapping[str, Any]], rate: float) -> str:
    """Hillston's (p/A)(q/B) min(A, B)."""
    is_passive = all(side["passive"] for side in sides)
    if len(sides) > _FEW_SIDES and not is_passive:
        sides = [side for side in sides if not _has_no_say(side)]
    rates = [(_rate(side["rate"], side["passive"]), _rate(side["apparent_rate"], side["passive"])) for side in sides]
    apparent = ", ".join(whole for _, whole in rates)
    shares = "".join(f"({own}/{whole})" for own, whole in rates)
    return f"{shares} min({apparent}) = {_rate(rate, is_passive)}"


def _has_no_say(side: Mapping[str, Any]) -> bool:
    return bool(side["passive"] and side["rate"] * side.get("copies", 1) == side["apparent_rate"])


def _rate(value: float, is_passive: bool) -> str:
    return f"{value:.6g}" if not is_passive else "T" if value == 1 else f"{value:.6g}T"
