"""Reading and writing files."""

from pathlib import Path

import pytest

import pepa
from pepa.support import files
from tests.samples import FLIP


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(pepa.InputError, match="space"), files.whole_file(tmp_path / "out") as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("out", "old")]


def test_a_legacy_code_page_is_warned_of_only_where_it_shows(cli):
    Path("a.pepa").write_bytes(f"// modèle\n{FLIP}P".encode("cp1252"))
    Path("b.pepa").write_bytes("Arrêt = (a, 1).Arrêt; Arrêt".encode("cp1252"))
    assert cli("solve", "a.pepa")[2] == ""
    assert "cp1252" in cli("solve", "b.pepa")[2]
