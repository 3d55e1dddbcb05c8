"""A figure that looks the same under any user's Matplotlib settings, in fonts that have its characters."""

from __future__ import annotations

import io
import os
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import PurePath
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from rich.cells import cell_len

from pepa.support.diagnostics import Diagnostic, listing
from pepa.support.drawing import left_to_right, printable
from pepa.support.errors import InputError, PepaWarning
from pepa.support.files import whole_file

_FONT = "DejaVu Sans"
"""It comes with Matplotlib."""
_STYLE: Any = {
    "text.parse_math": False,  # names from a user's file stay text
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "savefig.dpi": 150,
    "svg.fonttype": "none",  # a browser has fonts that we lack
    "svg.hashsalt": "pepa",
}


class Canvas(Figure):
    """Ticks are made only when a figure is drawn, which in a notebook is after `plot` has returned."""

    def draw(self, renderer: RendererBase) -> None:
        with own_style():
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        """A notebook knows how to show a Matplotlib figure only once pyplot has been used."""
        return rendered(self, "png", dpi=100)  # it shows one pixel for each


@contextmanager
def own_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")  # `save` says it
        yield


def wrapped(text: str, width: int, lines: int = 2) -> str:
    """A user's text as a label of so many columns and lines. One that is too long keeps its two ends."""
    text = printable(text)
    width = max(4, width * len(text) // max(1, cell_len(text), round(len(text) * 1.25) * text.isupper()))
    if len(text) > (most := width * lines - 4 * (lines - 1)):
        text = f"{text[: most * 2 // 3]}…{text[1 - most // 3 :]}"
    parts = textwrap.wrap(text, width)
    parts = parts if len(parts) <= lines else [text[at : at + width] for at in range(0, len(text), width)]
    return left_to_right("\n".join(parts))


def find_fonts(figure: Figure) -> set[str]:
    """Give the figure's texts the installed fonts that they need. Returns the characters that none has."""
    texts, families = figure.findobj(Text), [_FONT]
    missing = {c for text in texts for c in text.get_text() if not c.isascii()}
    missing = _lacking(FT2Font(font_manager.findfont(_FONT)), missing)
    for path in _installed_fonts() if missing else ():
        with suppress(OSError, RuntimeError):  # a font that FreeType or Matplotlib cannot use
            if missing and (left := _lacking(font := FT2Font(path), missing)) != missing and font.scalable:
                font_manager.fontManager.addfont(path)
                missing, families = left, [*families, font.family_name]
    for text in texts if families[1:] else ():
        text.set_fontfamily([*families, "sans-serif"])
        text.set_fontweight("normal")  # few of them have a bold face
    return missing


def _lacking(font: FT2Font, characters: set[str]) -> set[str]:
    return {c for c in characters if not font.get_char_index(ord(c))}


@cache
def _installed_fonts() -> list[str]:
    """Matplotlib's own list is as old as its cache. Plain sans-serif faces come first."""
    paths = (path for path in font_manager.findSystemFonts() if "lastresort" not in path.lower())
    return sorted(paths, key=lambda path: ("sans" not in path.lower(), "regular" not in path.lower(), len(path), path))


def picture_format(path: str | os.PathLike[str]) -> str:
    kind = PurePath(path).suffix.lower()[1:]
    if kind not in ("png", "svg", "pdf"):
        raise InputError(
            f"the name {os.fspath(path)} does not say what kind of picture to draw",
            "end it in .png, .svg or .pdf",
        )
    return kind


def rendered(figure: Figure, kind: str, dpi: int | None = None) -> bytes:
    picture = io.BytesIO()
    with own_style():
        figure.savefig(picture, format=kind, dpi=dpi, metadata={"Date": None} if kind == "svg" else None)
    return picture.getvalue()


def save(figure: Figure, path: str | os.PathLike[str], missing: set[str]) -> None:
    kind = picture_format(path)
    with whole_file(path) as file:
        file.write(rendered(figure, kind))
    if missing and kind != "svg":
        message = f"no installed font has {listing(sorted(missing))}, so the picture shows boxes in their place"
        remedy = "install one that has, such as Noto Sans CJK; or draw an .svg, which takes the fonts of its viewer"
        warnings.warn(PepaWarning(Diagnostic("warning", message, remedy)), stacklevel=3)
