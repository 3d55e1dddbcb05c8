"""`pepa lsp` as a process of its own, through the client of pygls."""

import asyncio
import sys
from collections import defaultdict

import pytest
from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

import pepa
from tests.conftest import ROOT


class Editor:
    def __init__(self, folder):
        self.client, self.folder, self.version = LanguageClient("test", "1"), folder, 0
        self.published = defaultdict(asyncio.Queue)
        self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda p: self.published[p.uri].put_nowait(p))

    def uri(self, name):
        return (self.folder / name).as_uri()

    def open(self, name, text):
        item = lsp.TextDocumentItem(self.uri(name), "pepa", self.version, text)
        self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))

    def change(self, name, text):
        self.version += 1
        document = lsp.VersionedTextDocumentIdentifier(self.version, self.uri(name))
        changes = [lsp.TextDocumentContentChangeWholeDocument(text)]
        self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(document, changes))

    async def diagnostics(self, name, until=lambda found: True):
        while not until(found := list((await self.published[self.uri(name)].get()).diagnostics)):
            pass
        return found

    def at(self, name, line, column):
        return {"text_document": lsp.TextDocumentIdentifier(self.uri(name)), "position": lsp.Position(line, column)}


@pytest.fixture(scope="module")
def edit(tmp_path_factory):
    """Runs a coroutine function on an editor that is connected to a server."""
    with asyncio.Runner() as runner:
        editor = Editor(tmp_path_factory.mktemp("an editor"))
        runner.run(editor.client.start_io(sys.executable, "-m", "pepa", "lsp", "--stdio"))

        def run(script):
            return runner.run(asyncio.wait_for(script(editor), 600))

        async def start(editor):
            await editor.client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities()))
            editor.client.initialized(lsp.InitializedParams())

        async def stop(editor):
            await editor.client.shutdown_async(None)
            editor.client.exit(None)
            assert await editor.client._server.wait() == 0
            await editor.client.stop()

        run(start)
        yield run
        run(stop)


def place(found):
    return found.range.start.line, found.range.start.character, found.range.end.character


def test_diagnostics_follow_the_typing(edit):
    async def script(editor):
        editor.open("a.pepa", "// one\r\n/* 😀 */ Idle = (go, ⊤).Idel; Idle")
        (error,) = await editor.diagnostics("a.pepa")
        assert (place(error), error.severity) == ((1, 24, 28), lsp.DiagnosticSeverity.Error)
        assert error.message == "the process `Idel` is not defined\nhelp: did you mean `Idle`?"
        editor.change("a.pepa", "Idle = (go, 1).Stop; Idle")
        (warning,) = await editor.diagnostics("a.pepa", bool)
        assert "deadlock" in warning.message and "path: go" in warning.message
        editor.change("a.pepa", "Idle = (go, 1).Idle; Idle")
        assert await editor.diagnostics("a.pepa") == []

    edit(script)


def test_an_outdated_check_is_never_published(edit):
    async def script(editor):
        editor.open("b.pepa", "r = 1; P = (a, 1).Q; Q = (b, 1).P; P[5000000] <a> P[3]")
        await editor.diagnostics("b.pepa")
        editor.change("b.pepa", "P = (a, 1).Stop; P")
        await editor.diagnostics("b.pepa", lambda found: found and "deadlock:" in found[0].message)
        editor.client.text_document_did_close(
            lsp.DidCloseTextDocumentParams(editor.at("b.pepa", 0, 0)["text_document"])
        )
        assert await editor.diagnostics("b.pepa") == []

    edit(script)


@pytest.mark.parametrize(
    ("name", "slip"),
    [("plants/pump-station.toml", ("mttr = 36", "mtr = 36")), ("paper/one-of-five.txt", ("0.05", "-0.05"))],
)
def test_a_spec_has_the_diagnostics_of_check(edit, name, slip):
    text = (ROOT / "examples" / name).read_text().replace(*slip, 1)
    with pytest.raises(pepa.InputError) as raised:
        pepa.parse(text)

    async def script(editor):
        editor.open(name, text)
        return [(each.range.start.line + 1, each.message.split("\n")[0]) for each in await editor.diagnostics(name)]

    assert edit(script) == [(each.line, each.message) for each in raised.value.diagnostics]


def test_another_programs_toml_is_left_alone(edit):
    async def script(editor):
        editor.open("pyproject.toml", (ROOT / "pyproject.toml").read_text())
        return await editor.diagnostics("pyproject.toml")

    assert edit(script) == []


def test_definition_hover_and_completion(edit):
    async def script(editor):
        client = editor.client
        editor.open("c.pepa", "mend = 1/8;\n/* 😀 */ Up = (fail, 2).Down;\nDown = (mend, mend).U")
        (found,) = await client.text_document_definition_async(lsp.DefinitionParams(**editor.at("c.pepa", 1, 28)))
        assert (found.uri, place(found)) == (editor.uri("c.pepa"), (2, 0, 4))
        hover = await client.text_document_hover_async(lsp.HoverParams(**editor.at("c.pepa", 2, 15)))
        assert (hover.contents.value, place(hover)) == ("mend = 1/8 = 0.125", (2, 14, 18))
        items = await client.text_document_completion_async(lsp.CompletionParams(**editor.at("c.pepa", 2, 21)))
        assert {each.label: place(each.text_edit) for each in items} == {"Up": (2, 20, 21), "Down": (2, 20, 21)}
        assert await client.text_document_hover_async(lsp.HoverParams(**editor.at("unopened.pepa", 0, 0))) is None

    edit(script)


def test_a_plant_follows_the_model_of_its_block(edit):
    async def script(editor):
        (editor.folder / "drive.pepa").write_text("Up = (fail, 1).Dwn;\nDown = (mend, 9).Up;\nUp")
        editor.open("d.toml", '[[block]]\nname = "A"\nmodel = "drive.pepa"\ndown = "Down"\n')
        assert "drive.pepa:1: the process `Dwn`" in (await editor.diagnostics("d.toml"))[0].message
        (found,) = await editor.client.text_document_definition_async(
            lsp.DefinitionParams(**editor.at("d.toml", 2, 12))
        )
        assert found.uri == editor.uri("drive.pepa")
        (editor.folder / "drive.pepa").write_text("Up = (fail, 1).Down;\nDown = (mend, 9).Up;\nUp")
        editor.client.text_document_did_save(lsp.DidSaveTextDocumentParams(lsp.TextDocumentIdentifier(found.uri)))
        assert await editor.diagnostics("d.toml") == []

    edit(script)


def test_without_pygls_the_remedy_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygls", None)
    status, _, err = cli("lsp")
    assert status == 2 and "pip install" in err
