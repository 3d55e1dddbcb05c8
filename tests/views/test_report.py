"""The report, and results in a notebook."""

import hashlib
import json
import math
import re
import shutil
import subprocess
from datetime import UTC, datetime
from html.parser import HTMLParser
from pathlib import Path

import pytest
from openpyxl import Workbook

import pepa
from tests.samples import COOLING, close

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
            ("Assumptions", "Reliability", "Contributions", "Elasticity"),
        ),
        ("m.pepa", f'"{NASTY}" = (a, 1).Q; Q = (b, 1)."{NASTY}"; Q', ("Local states", "Throughput", "Population")),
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


def _report(cli, text, *options, name="s.toml"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    status, html, messages = cli("report", name, *options)
    assert status == 0, messages
    return html


def _figure(html, label):
    return float(re.search(f"<dt>{label}</dt><dd>([^<]*)", html)[1])


def test_the_file_is_quoted_with_its_checksum_settings_date_and_version(cli):
    text = '# Résumé: <see> the data sheet\nrequired=1\n[[group]]\nunits = 1\nmttf  =  "30 months"\nmttr = "1 day"'
    data, before = text.replace("\n", "\r\n").encode("utf-16"), datetime.now(UTC)
    html = _report(cli, data, "--set", "G1.mttr=90 min", "--times", "2 weeks,1000")
    page = _Page(html).text
    assert text in page and hashlib.sha256(data).hexdigest() in page and f"pepa {pepa.__version__}" in page
    assert "--set G1.mttr=90 min" in page and any(f"{day:%Y-%m-%d}" in page for day in (before, datetime.now(UTC)))
    assert all(f">{said}<" in html for said in ("MTTF 30 months", "MTTR 90 min", "2 weeks", "1000 hours (41.7 days)"))
    assert _figure(html, "Reliability at one year") == close(math.exp(-12 / 30), 1e-4)


def test_a_table_keeps_the_units_of_its_headings_and_a_workbook_is_quoted(cli):
    book = Workbook()
    for row in (["k", 1], ["r", 1], ["Name", "MTBF (years)", "MTTR (h)", "Qty"], ["Pump", 0.6, 20, 2]):
        book.active.append(row)
    book.save("b.xlsx")
    page = _Page(_report(cli, data := Path("b.xlsx").read_bytes(), name="b.xlsx")).text
    assert all(each in page for each in ("MTTF 0.6 years", "Pump | 0.6 | 20 | 2", hashlib.sha256(data).hexdigest()))


def test_a_plant_quotes_the_models_that_it_names(cli):
    Path("d.pepa").write_text(model := "Ok = (wear, 1e-3).Bad; Bad = (mend, 1).Ok; Ok // drives")
    page = _Page(_report(cli, '[[block]]\nname = "Drives"\nmodel = "d.pepa"\ndown = "Bad >= 1"')).text
    assert model in page and hashlib.sha256(model.encode()).hexdigest() in page


def test_a_protective_function_leads_with_pfdavg_and_its_saw_tooth(cli):
    html = _report(
        cli, 'system = "voting"\nchannels = 1\nfailure_rate = "1000 FIT"\nmttr = "1 s"\ntest_interval = "1 y"'
    )
    wear = 8760e-6
    assert _figure(html, "PFDavg") == close(1 + math.expm1(-wear) / wear, 2e-3)
    assert html.index("PFDavg") < html.index("<img") < html.index("Safety availability")
    assert "every 1 y," in html and "fails at 1000 FIT" in html


def test_a_chain_that_is_too_large_is_reported_as_bounds(cli):
    groups = "".join(f"[[group]]\nunits = 1\nmttf = {n}e4\nmttr = 8\n" for n in range(1, 13))
    html = _report(
        cli, f"required = 11\nfailures_while_down = true\n{groups}", "--max-states", 500, "--tolerance", 0.01
    )
    odds = [8 / (n * 1e4) for n in range(1, 13)]
    low, high = map(float, re.search("<dd>(.*) to (.*)</dd>", html).groups())
    assert low <= 1 - (1 + sum(odds)) / math.prod(1 + each for each in odds) <= high < 1.1 * low


def test_control_characters_show_and_do_nothing(cli):
    html = _report(cli, COOLING.replace("Cooling", "a\\u001b[2J\\u0000b\u202e").replace("ValveS", "Vanne"))
    assert all(c.isprintable() or c == "\n" for c in html) and "a<U+001B>[2J<U+0000>b<U+202E>" in _Page(html).text


_CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
_PROBE = """<script>onload = () => {
  const box = element => element.getBoundingClientRect(), all = css => [...document.querySelectorAll(css)];
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const left = at => { const range = new Range(), text = all("h1")[0].lastChild;
    range.setStart(text, at); range.setEnd(text, at + 1); return box(range).left; };
  const units = all(".diagram .unit").map(box);
  document.body.textContent = JSON.stringify({
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    images: all("img").map(image => image.naturalWidth),
    clashes: units.filter(a => units.some(b => a !== b && meet(a, b))).length,
    spills: all(".diagram .unit ~ text").filter(t => box(t).width > units[0].width).length,
    places: Object.fromEntries(all(".diagram .unit").map(u =>
      [u.parentNode.firstChild.textContent, [box(u).x, box(u).y]])),
    in_order: box(all("h1 bdi")[0]).right <= left(1) && left(1) < left(3),
  });
}</script>"""


def _chromium(page, *options):
    own = ["--headless", "--no-sandbox", "--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [_CHROMIUM, *own, f"--user-data-dir={Path('profile').resolve()}", *options, Path(page).resolve().as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


@pytest.mark.skipif(not _CHROMIUM, reason="Chromium is not installed")
def test_in_chromium_on_screen_and_in_print(cli):
    html = _report(cli, COOLING.replace("Cooling", "משאבה 2 3"))
    Path("probed.html").write_text(re.sub("<meta http-equiv[^>]*>", _PROBE, html), "utf-8")
    for width in (500, 1200):
        seen = json.loads(
            re.search("<body>(.*)</body>", _chromium("probed.html", f"--window-size={width},900", "--dump-dom"))[1]
        )
        assert seen["overflow"] <= 0 and not seen["clashes"] and not seen["spills"] and seen["in_order"]
        assert len(seen["images"]) == 3 and all(seen["images"])
        (x1, y1), (x2, y2), (pump, north), (valve, level) = map(seen["places"].get, ("Fan1", "Fan2", "PumpN", "ValveN"))
        assert x1 == x2 and y1 < y2 and pump < valve and abs(north - level) < 20
    Path("r.html").write_text(html, "utf-8")
    _chromium("r.html", "--print-to-pdf=r.pdf")
    assert 3 <= len(re.findall(rb"/Type /Page\b", Path("r.pdf").read_bytes())) <= 10


def test_a_result_reads_well_in_a_notebook():
    found = pepa.solve(pepa.parse('"<b>" = (a, 1)."<b>"; "<b>"'))
    assert "Throughput" in repr(found) and "&lt;b&gt;" in found._repr_html_()
