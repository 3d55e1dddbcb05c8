"""The report, and results in a notebook."""

import json
from html.parser import HTMLParser
from pathlib import Path

import pytest

import pepa
from tests.samples import close

NASTY = "<script>alert(1)</script> $x^ [red]"


class _Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("name", "text", "headings"),
    [
        (
            "s.toml",
            f'title = "{NASTY}"\nrequired = 1\ncrews = 1\n[[group]]\nname = "{NASTY}"\nunits = 2\nmttf = 9\nmttr = 1',
            ("Assumptions", "Reliability", "Causes", "Elasticity"),
        ),
        ("m.pepa", f'"{NASTY}" = (a, 1).Q; Q = (b, 1)."{NASTY}"; Q', ("Components", "Throughput", "Population")),
    ],
    ids=["spec", "model"],
)
def test_a_report_is_self_contained_and_keeps_names_as_text(cli, name, text, headings):
    Path(name).write_text(text)
    assert cli("report", name, "-o", "r.html")[0] == 0
    page = _Page(Path("r.html").read_text())
    assert "script" not in page.tags and NASTY in page.text and "Not computed" not in page.text
    assert page.links and all(link.startswith("data:") for link in page.links)
    assert all(heading in page.text for heading in headings)
    assert NASTY in cli("solve", name)[1]


@pytest.mark.parametrize("system", ["voting", "predictive", "switched-network"])
def test_the_other_systems_report_and_export(cli, system):
    path = f"examples/systems/{system}.toml"
    assert "Not computed" not in cli("report", path)[1]
    assert cli("generate", path, "-o", "m.pepa") == (0, "", "")
    direct, exported = (json.loads(cli("solve", each, "--json")[1]) for each in (path, "m.pepa"))
    assert exported["population"]["Down"] == close(direct["unavailability"])


def test_a_result_reads_well_in_a_notebook():
    found = pepa.solve(pepa.parse('"<b>" = (a, 1)."<b>"; "<b>"'))
    assert "Throughput" in repr(found) and "&lt;b&gt;" in found._repr_html_()
