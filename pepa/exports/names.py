"""Plain names for formats that take only letters, digits and underscores."""

import re
import unicodedata
from collections.abc import Iterable

_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


class Namer:
    """Gives out names that are plain and all different. A name that is plain already is kept where it can be."""

    def __init__(self, forbidden: Iterable[str] = (), wanted: Iterable[str] = ()) -> None:
        """A changed name never takes one of those `wanted`."""
        self._taken, self._wanted = set(forbidden), set(wanted)
        self._suffixes: dict[str, int] = {}

    def upper(self, name: str) -> str:
        return self._fresh(name, "P")

    def lower(self, name: str) -> str:
        return self._fresh(name, "x")

    def _fresh(self, name: str, initial: str) -> str:
        plain = unicodedata.normalize("NFKD", name.replace("'", "_prime")).encode("ascii", "ignore").decode()
        plain = plain if _PLAIN.fullmatch(plain) else "_".join(re.findall("[A-Za-z0-9]+", plain))
        if not plain[:1].isalpha():
            plain = initial + plain
        stem = plain = (plain[0].upper() if initial.isupper() else plain[0].lower()) + plain[1:]
        while plain in self._taken or (plain != name and plain in self._wanted):
            self._suffixes[stem] = self._suffixes.get(stem, 1) + 1
            plain = f"{stem}_{self._suffixes[stem]}"
        self._taken.add(plain)
        return plain
