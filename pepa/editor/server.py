"""The Language Server Protocol, over standard input and output."""

from __future__ import annotations

import asyncio
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import NoReturn

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import from_fs_path, to_fs_path

from pepa.editor import checking
from pepa.editor.document import Document, Stretch
from pepa.editor.names import Names
from pepa.support.diagnostics import Diagnostic
from pepa.support.errors import PepaError
from pepa.support.version import VERSION

_PAUSE = 0.2
"""The seconds without a change after which a text is checked."""
_PATIENCE = 0.3
"""If the whole check takes longer, what the text alone shows is sent ahead of it."""
_MOST_DIAGNOSTICS = 200
_ITEM_KINDS = {
    "rate": lsp.CompletionItemKind.Constant,
    "process": lsp.CompletionItemKind.Class,
    "action": lsp.CompletionItemKind.Event,
    "key": lsp.CompletionItemKind.Property,
    "table": lsp.CompletionItemKind.Struct,
    "name": lsp.CompletionItemKind.Reference,
}


class _Server(LanguageServer):
    def __init__(self) -> None:
        # Whole texts, since pygls ends lines at form feeds too when it applies a part.
        super().__init__("pepa", VERSION, lsp.TextDocumentSyncKind.Full)
        self.documents: dict[str, Document] = {}
        self.is_shut_down = False
        self._checks: dict[str, asyncio.Task[None]] = {}
        self._reader, self._explorer = ThreadPoolExecutor(1), ThreadPoolExecutor(1)

    def changed(self, uri: str) -> None:
        text = self.workspace.get_text_document(uri)
        self.documents[uri] = Document(to_fs_path(uri) or "<text>", text.source)
        self._stop(uri)
        self._checks[uri] = asyncio.ensure_future(self._check(uri, self.documents[uri], text.version))

    def closed(self, uri: str) -> None:
        self._stop(uri)
        self.documents.pop(uri, None)
        self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, []))

    def _stop(self, uri: str) -> None:
        if task := self._checks.pop(uri, None):
            task.cancel()

    async def _check(self, uri: str, document: Document, version: int | None) -> None:
        def publish(found: Sequence[Diagnostic]) -> None:
            shown = [self._diagnostic(document, each) for each in found[:_MOST_DIAGNOSTICS]]
            self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, shown, version))

        loop, is_outdated = asyncio.get_running_loop(), Event()
        await asyncio.sleep(_PAUSE)
        try:
            found, is_all = await loop.run_in_executor(self._reader, checking.in_the_text, document)
            if not is_all:
                early = loop.call_later(_PATIENCE, publish, found)
                try:
                    found = await loop.run_in_executor(self._explorer, checking.everything, document, is_outdated)
                finally:
                    early.cancel()
                    is_outdated.set()
        except Exception as fault:  # a file that shows nothing would pass for a sound one
            found = [Diagnostic("error", f"the check failed: {fault!r}", "run `pepa check` on the file")]
        publish(found)

    def _diagnostic(self, document: Document, found: Diagnostic) -> lsp.Diagnostic:
        elsewhere = f"{found.path}:{found.line}: " if found.line and found.path != document.path else ""
        lines = [elsewhere + found.message, *found.notes, *([f"help: {found.help}"] if found.help else [])]
        severity = lsp.DiagnosticSeverity.Error if found.severity == "error" else lsp.DiagnosticSeverity.Warning
        return lsp.Diagnostic(self.range(document, document.place(found)), "\n".join(lines), severity, source="pepa")

    def range(self, document: Document, stretch: Stretch) -> lsp.Range:
        line, units = document.lines[stretch.line], self.workspace.position_codec.client_num_units
        return lsp.Range(*(lsp.Position(stretch.line, units(line[:column])) for column in stretch[1:]))

    def asked(
        self, at: lsp.DefinitionParams | lsp.HoverParams | lsp.CompletionParams
    ) -> tuple[Document, Names, int] | None:
        """None for a file that is not open, or is past a limit; its diagnostics say so."""
        if (document := self.documents.get(at.text_document.uri)) is None:
            return None
        lines = [f"{line}\n" for line in document.lines]
        position = self.workspace.position_codec.position_from_client_units(lines, at.position)
        try:
            return document, document.names, document.offset(position.line, position.character)
        except PepaError:
            return None


_server = _Server()


@_server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
def _opened(params: lsp.DidOpenTextDocumentParams) -> None:
    _server.changed(params.text_document.uri)


@_server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
def _changed(params: lsp.DidChangeTextDocumentParams) -> None:
    _server.changed(params.text_document.uri)


@_server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
def _saved(params: lsp.DidSaveTextDocumentParams) -> None:
    """A spec may name the model that was saved."""
    name = os.path.basename(to_fs_path(params.text_document.uri) or "")
    for uri, document in list(_server.documents.items()):
        if uri != params.text_document.uri and name and name in document.text:
            _server.changed(uri)


@_server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
def _closed(params: lsp.DidCloseTextDocumentParams) -> None:
    _server.closed(params.text_document.uri)


@_server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
def _definition(params: lsp.DefinitionParams) -> list[lsp.Location] | None:
    if not (asked := _server.asked(params)):
        return None
    document, names, offset = asked
    if isinstance(found := names.definitions(offset), str):
        uri, top = os.path.isfile(found) and from_fs_path(os.path.abspath(found)), lsp.Position(0, 0)
        return [lsp.Location(uri, lsp.Range(top, top))] if uri else []
    return [lsp.Location(params.text_document.uri, _server.range(document, document.stretch(each))) for each in found]


@_server.feature(lsp.TEXT_DOCUMENT_HOVER)
def _hover(params: lsp.HoverParams) -> lsp.Hover | None:
    if not (asked := _server.asked(params)):
        return None
    document, names, offset = asked
    if not (found := names.description(offset)):
        return None
    span, text = found
    return lsp.Hover(lsp.MarkupContent(lsp.MarkupKind.PlainText, text), _server.range(document, document.stretch(span)))


@_server.feature(lsp.TEXT_DOCUMENT_COMPLETION)
def _completion(params: lsp.CompletionParams) -> list[lsp.CompletionItem] | None:
    if not (asked := _server.asked(params)):
        return None
    document, names, offset = asked
    span, found = names.completions(offset)
    replaced = _server.range(document, document.stretch(span))
    return [
        lsp.CompletionItem(text, kind=_ITEM_KINDS[kind], detail=detail or kind, text_edit=lsp.TextEdit(replaced, text))
        for text, kind, detail in found
    ]


@_server.feature(lsp.SHUTDOWN)
def _shut_down(_: None) -> None:
    _server.is_shut_down = True


def serve() -> NoReturn:
    _server.start_io()
    os._exit(0 if _server.is_shut_down else 1)  # a plain exit would wait for a check to end
