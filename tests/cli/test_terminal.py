import sys
import threading

from pepa.cli import terminal
from pepa.support import progress


def test_early_progress_is_drawn_during_a_long_step_and_then_cleared(monkeypatch):
    written, is_drawn = [], threading.Event()
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(terminal, "_columns", lambda: 7)
    monkeypatch.setattr(terminal.click, "echo", lambda text, **_: (written.append(text), is_drawn.set()))
    with terminal.progress_line():
        progress.report("0 of 3 points")
        assert is_drawn.wait(60)
    assert written == ["\r0 of 3", "\r      \r"]
