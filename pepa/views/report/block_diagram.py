"""Lays a sketch out for the width of a page, as SVG."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from markupsafe import Markup, escape

from pepa.library.sketch import Box, Part, Series, Vote
from pepa.support.drawing import printable
from pepa.support.numerals import percent
from pepa.views.plots.canvas import wrapped

_PAGE, _PAGE_HEIGHT = 770, 900
_BOX, _GAP, _LINE, _VOTER = 132, 14, 14, 58
_LEAST_ROOM = _BOX + _VOTER + 8 * _GAP
"""A part that has less is drawn apart, below the rest."""
_MOST_BRANCHES = 16
_DARKEST = (244, 140, 110)
"""The shade of a block that has all the downtime. Black text is still clear on it."""


class Diagram(NamedTuple):
    name: str
    svg: Markup

    @property
    def has_voter(self) -> bool:
        return 'class="voter"' in self.svg

    @property
    def has_weights(self) -> bool:
        return 'class="heading weight"' in self.svg


class _Piece(NamedTuple):
    """A wire enters on the left at the height `entry`, and leaves on the right at `exit`."""

    width: float
    height: float
    entry: float
    exit: float
    svg: str

    def at(self, x: float, y: float) -> str:
        return f'<g transform="translate({x:g} {y:g})">{self.svg}</g>'


def diagrams(top: Part, shares: Mapping[str, float], of: str = "downtime") -> Iterator[Diagram]:
    """The whole, in as many pictures as it needs pages; then the parts that it only names.

    The blocks are shaded by their `shares`, which are `of` something.
    """
    drafter = _Drafter(top, shares, of)
    for part in drafter.apart:
        name, room = drafter.names.get(part, ""), _PAGE - 4 * _GAP
        pages: list[list[_Piece]] = [[]]
        for row in drafter.rows(part.parts, room) if isinstance(part, Series) else [drafter.inside(part, room)]:
            if pages[-1] and sum(each.height + 2 * _GAP for each in pages[-1]) + row.height > _PAGE_HEIGHT:
                pages.append([])
            pages[-1].append(row)
        for at, rows in enumerate(pages):
            yield Diagram(f"{name or 'The diagram'}, continued in series" if at else name, _svg(_stacked(rows)))


def _svg(piece: _Piece) -> Markup:
    width, height = piece.width + 2 * _GAP, piece.height + 4
    ends = _wire(f"M0 {piece.entry + 2:g}h{_GAP}M{width:g} {piece.exit + 2:g}h{-_GAP}")
    size = f'viewBox="0 0 {width:g} {height:g}" width="{width:g}"'
    return Markup(f'<svg class="diagram" {size} role="img" aria-label="Block diagram">{ends}{piece.at(_GAP, 2)}</svg>')


def _share(share: float) -> str:
    return "< 0.01%" if 0 < share < 1e-4 else percent(share)


def _wire(path: str) -> str:
    return f'<path d="{path}"/>'


def _text(x: float, y: float, text: str, kind: str) -> str:
    return f'<text class="{kind}" x="{x:g}" y="{y:g}">{escape(text)}</text>'


def _in_a_row(pieces: Sequence[_Piece]) -> _Piece:
    x, y, tops = 0.0, 0.0, []
    for piece in pieces:
        tops.append(y - piece.entry)
        y += piece.exit - piece.entry
    lift, svg = -min(tops), ""
    for piece, top in zip(pieces, tops, strict=True):
        svg += piece.at(x, top + lift) + (_wire(f"M{x:g} {top + lift + piece.entry:g}h{-_GAP}") if x else "")
        x += piece.width + _GAP
    height = max(top + piece.height for piece, top in zip(pieces, tops, strict=True)) + lift
    return _Piece(x - _GAP, height, lift, y + lift, svg)


def _stacked(rows: Sequence[_Piece]) -> _Piece:
    """Rows in series: the wire runs back under each, as the eye does under a line of text."""
    if len(rows) == 1:
        return rows[0]
    width, y, svg = max(row.width for row in rows) + 2 * _GAP, 0.0, _wire(f"M0 {rows[0].entry:g}h{_GAP}")
    for row, after in zip(rows, [*rows[1:], None], strict=True):
        below = y + row.height + _GAP
        onwards = f"h{_GAP / 2:g}V{below:g}H{_GAP / 2:g}v{_GAP + after.entry:g}H{_GAP}" if after else f"H{width:g}"
        svg += row.at(_GAP, y) + _wire(f"M{_GAP + row.width:g} {y + row.exit:g}{onwards}")
        y = below + _GAP
    height = y - 2 * _GAP
    return _Piece(width, height, rows[0].entry, height - rows[-1].height + rows[-1].exit, svg)


def _framed(piece: _Piece, name: str) -> _Piece:
    edge, head = _GAP / 2, _LINE + 6
    width, height = piece.width + 2 * edge, piece.height + head + edge
    svg = f'<rect class="section" width="{width:g}" height="{height:g}" rx="6"/>'
    svg += _text(edge, _LINE, wrapped(name, int(piece.width / 8), 1), "heading") + piece.at(edge, head)
    svg += _wire(f"M0 {head + piece.entry:g}h{edge:g}M{width:g} {head + piece.exit:g}h{-edge:g}")
    return _Piece(width, height, head + piece.entry, head + piece.exit, svg)


class _Drafter:
    def __init__(self, top: Part, shares: Mapping[str, float], of: str) -> None:
        self._shares, self._of, self._uses = shares, of, Counter[Part]()
        self.apart: list[Part] = [top]
        self.names: dict[Part, str] = {}
        pending = [top]
        while pending:
            self._uses[part := pending.pop()] += 1
            pending += part.parts if self._uses[part] == 1 and not isinstance(part, Box) else ()

    def _piece(self, part: Part, room: float) -> _Piece:
        if isinstance(part, Box):
            return self._box(part)
        if self._uses[part] > 1 or room < _LEAST_ROOM:
            if part not in self.names:
                self.names[part] = part.name or f"Part {len(self.apart)}"
                self.apart.append(part)
            return self._box(Box(self.names[part], ["drawn below"]), "reference")
        return _framed(self.inside(part, room - _GAP), part.name) if part.name else self.inside(part, room)

    def inside(self, part: Part, room: float) -> _Piece:
        if isinstance(part, Series):
            return _stacked(self.rows(part.parts, room - 2 * _GAP))
        return self._vote(part, room) if isinstance(part, Vote) else self._box(part)

    def rows(self, parts: Sequence[Part], room: float) -> list[_Piece]:
        rows: list[list[_Piece]] = [[]]
        for piece in (self._piece(part, room) for part in parts):
            if rows[-1] and sum(each.width + _GAP for each in rows[-1]) + piece.width > room:
                rows.append([])
            rows[-1].append(piece)
        return [_in_a_row(row) for row in rows]

    def _vote(self, vote: Vote, room: float) -> _Piece:
        """Branches between two rails, and then a voter, unless any one of several branches will do."""
        has_voter = vote.needed > 1 or any(isinstance(part, Box) and part.copies > 1 for part in vote.parts)
        voter = max(_VOTER, 7 * len(vote.rule) + 12) if has_voter else 0
        lead = _GAP + 7 * max((len(f"×{weight}") for weight in vote.weights), default=0)
        shown = vote.parts[: _MOST_BRANCHES - 1] if len(vote.parts) > _MOST_BRANCHES else vote.parts
        pieces = [self._piece(part, room - lead - voter - 2 * _GAP) for part in shown]
        if more := len(vote.parts) - len(shown):
            pieces.append(self._box(Box(f"{more:,} more branches"), "reference"))
        rail, y, svg, entries, exits = lead + max(piece.width for piece in pieces) + _GAP, 0.0, "", [], []
        for at, piece in enumerate(pieces):
            entries.append(y + piece.entry)
            exits.append(y + piece.exit)
            svg += piece.at(lead, y) + _wire(f"M0 {entries[-1]:g}h{lead}M{lead + piece.width:g} {exits[-1]:g}H{rail:g}")
            svg += (
                _text(4, entries[-1] - 4, f"×{vote.weights[at]}", "heading weight")
                if vote.weights[at : len(shown)]
                else ""
            )
            y += piece.height + _GAP / 2
        entry, middle = (entries[0] + entries[-1]) / 2, (exits[0] + exits[-1]) / 2
        svg += _wire(f"M0 {entries[0]:g}V{entries[-1]:g}M{rail:g} {exits[0]:g}V{exits[-1]:g}")
        if voter:
            svg += _wire(f"M{rail:g} {middle:g}h{_GAP}")
            svg += f'<rect class="voter" x="{rail + _GAP:g}" y="{middle - 13:g}" width="{voter}" height="26" rx="13"/>'
            svg += _text(rail + _GAP + voter / 2, middle + 4, vote.rule, "name")
        return _Piece(rail + (voter and voter + _GAP), y - _GAP / 2, entry, middle, svg)

    def _box(self, box: Box, kind: str = "unit") -> _Piece:
        share = self._shares.get(box.block or "")
        remarks = [*box.remarks, *([] if share is None else [f"{_share(share)} of {self._of}"])]
        lines = [(line, "name") for line in wrapped(box.name, 15, 3).split("\n")]
        lines += [(f"× {box.copies:,} in parallel", "name")] * (box.copies > 1)
        lines += [(line, "remark") for remark in remarks for line in wrapped(remark, 22).split("\n")]
        height, behind = _LINE * len(lines) + 10, 4 * min(box.copies - 1, 2)
        # The square root lets a share of a few percent show.
        shade = "".join(f"{round(255 - (255 - c) * min(1, share or 0) ** 0.5):02x}" for c in _DARKEST)
        look = f'class="{kind}{" standby" * box.is_standby}" width="{_BOX}" height="{height}" rx="3" fill="#{shade}"'
        svg = _wire(f"M{_BOX} {height / 2:g}h{behind}") if behind else ""
        svg = "".join(f'<rect {look} x="{shift}" y="{shift}"/>' for shift in range(behind, -1, -4)) + svg
        svg += "".join(_text(_BOX / 2, _LINE * at + 1, *line) for at, line in enumerate(lines, 1))
        svg = f"<g><title>{escape(printable(box.name))}</title>{svg}</g>"
        return _Piece(_BOX + behind, height + behind, height / 2, height / 2, svg)
