"""`step` from a pipe and at a terminal."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

MODEL = 'P = (a, 1).Q; Q = (reset, 2).P + ("give up; go", 1).Stop; P'


@pytest.fixture
def piped(cli, monkeypatch):
    def run(commands, *options):
        Path("m.pepa").write_text(MODEL)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(commands.encode())))
        return cli("step", "m.pepa", *options)

    return run


def test_each_command_gives_a_line_of_json(piped):
    status, out, _ = piped('a; "reset"\r\n\n1\nback 2\n"give up; go"\n:reset\nd\nb\nquit\na\n', "--json")
    states = [json.loads(line)["state"] for line in out.splitlines()]
    assert (status, states) == (0, [[each] for each in ("P", "Q", "P", "Q", "Q", "Stop", "P", "Stop", "Q")])


@pytest.mark.parametrize(
    ("commands", "says"),
    [("7", "no move 7"), ("back", "0 steps"), ("a; reset", "`:reset`"), ("1 1", "`;`"), ("d; 1", "nothing can happen")],
)
def test_a_slip_in_a_pipe_ends_the_walk(piped, commands, says):
    status, out, err = piped(commands + "\nhelp")
    assert status == 2 and says in err and "Commands" not in out


def test_a_slip_at_a_terminal_can_be_put_right(tmp_path):
    pty = pytest.importorskip("pty")
    (tmp_path / "m.pepa").write_text(MODEL)
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"7\na\nquit\n")
    command = [sys.executable, "-m", "pepa", "step", tmp_path / "m.pepa"]
    done = subprocess.run(command, stdin=terminal, capture_output=True, text=True)
    for each in (keyboard, terminal):
        os.close(each)
    assert done.returncode == 0 and "no move 7" in done.stderr and "After 1 step" in done.stdout
