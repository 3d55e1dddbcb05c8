"""What an editor may ask about the names in a text. It asks while the text is half written, so nothing here fails."""

from __future__ import annotations

from typing import Literal, NamedTuple

from pepa.support.diagnostics import Source, Span


class Name(NamedTuple):
    """`text` is what one types for it."""

    text: str
    kind: Literal["rate", "process", "action", "key", "table", "name"]
    detail: str = ""


class Names:
    """A text that has none, such as a table."""

    def __init__(self, source: Source) -> None:
        self.source = source

    def definitions(self, offset: int) -> list[Span] | str:
        """Where the name at an offset is defined; or the path of the file that it names."""
        return []

    def description(self, offset: int) -> tuple[Span, str] | None:
        return None

    def completions(self, offset: int) -> tuple[Span, list[Name]]:
        """The names that may stand at an offset, and the text that they would replace."""
        return Span(offset, offset), []
