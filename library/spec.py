"""What all specs have. A spec is plain data; its `System` gives it a meaning."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from pepa.library import keys
from pepa.library.wording import Spellings
from pepa.support.diagnostics import Diagnostic, Source, Span

Place = tuple[str | int, ...]
"""A key as TOML nests it, such as ("group", 0, "units")."""
Path = tuple[str | int, ...]
"""The fields and indices that lead from a spec to one of its records, such as ("groups", 0)."""


class Scope(Enum):
    """What a doubt is about: the spec, an option that cannot affect the result, or a long run that says little."""

    SPEC = auto()
    IDLE = auto()
    LONG_RUN = auto()


class Finding(NamedTuple):
    """What is wrong or doubtful at a place in a spec."""

    place: Place
    message: str
    help: str | None = None
    within: tuple[str, Span] | None = None
    """The text that the key holds, and the part of it that is meant."""
    unless_named: frozenset[str] = frozenset()
    """It does not stand if a condition or a value has one of these names."""
    scope: Scope = Scope.SPEC


class Unread(NamedTuple):
    """A text of a table that was not used. Its `place` is a line, or the address of a cell."""

    place: str
    text: str


@dataclass(frozen=True)
class Origin:
    """The file that a spec came from, what its reader warned of, and where its keys stand."""

    path: str | None = None
    warnings: tuple[Diagnostic, ...] = ()
    text: str = ""
    spans: Mapping[Place, Span] = field(default_factory=dict)
    is_converted: bool = False
    """Some of its quantities had units, and have been converted to its `time_unit`."""
    spellings: Spellings = field(default_factory=dict)
    checksum: str | None = None
    unread: tuple[Unread, ...] | None = None
    """It is None unless the spec was a table."""

    def error(self, finding: Finding) -> Diagnostic:
        return Source(self.path, self.text).error(self._span(finding), finding.message, finding.help)

    def warning(self, finding: Finding) -> Diagnostic:
        return Source(self.path, self.text).warning(self._span(finding), finding.message, finding.help)

    def _span(self, finding: Finding) -> Span | None:
        place = finding.place
        key = next((self.spans[place[:n]] for n in range(len(place), 0, -1) if place[:n] in self.spans), None)
        if key and finding.within and (at := self.text.find(finding.within[0], key.end)) >= 0:
            return Span(at + finding.within[1].start, at + finding.within[1].end)
        return key


@dataclass(frozen=True, kw_only=True)
class Spec:
    title: str | None = keys.key(keys.TEXT, None, about="The heading of the results.")
    time_unit: str | None = keys.key(
        keys.NAME, None, about='The unit of the results and of bare numbers. For example, "hour".'
    )
    uncertain: Mapping[str, str] = keys.texts()
    """For `uncertainty`, the distribution of some settings, by their names."""
    _origin: Origin = field(default=Origin(), compare=False, repr=False)
    _needs_all: bool = field(default=False, compare=False, repr=False)
    """Its `required` was left to mean all its units, and goes on doing so when those are set."""
