"""What a report says: its data, assumptions, headline and definitions."""

import base64
import json
import math
import re
import warnings
from dataclasses import replace

import pytest
from scipy.stats import gamma

import pepa
from pepa.compiler.toml.writer import toml_text
from pepa.library.system import system_of
from pepa.library.wording import Wording
from pepa.views.report import data, section
from pepa.views.report.assumptions import assumptions_of
from pepa.views.text.layout import Table
from tests.samples import close, example

EVERY_KIND = """
output = "Stop * Trip * Old * Net * Supply * min(A + B, Pumps)"
demand = [90, 120.5]
output_unit = "t/h"
team = [{name = "Fitters", crews = 2, crew_cost = 7}]
common_cause = [{name = "Seals", blocks = ["A", "B"], beta = "12.5%"}]
[sections]
Net = "Link or Radio"
[[block]]
name = "A"
team = "Fitters"
capacity = 60
mttf = "7 months"
mttr = "3 days"
lead_time = "6 weeks"
spare_parts = 1
planned_interval = "1 year"
planned_duration = "5 days"
[[block]]
name = "B"
like = "A"
planned_offset = "6 months"
failure_rate = "123456.789 FIT"
[[block]]
name = "Pumps"
units = 3
required = 2
capacity = 70
standby = "cold"
start_failure = 0.0212345678
coverage = 0.99
recovery_rate = "4/h"
failure_rate = 1e-3
repair_rate = 0.07
repair_phases = 2
[[block]]
name = "Supply"
crews = 1
preemptive = true
ride_through = "15 min"
common_cause = [{rate = "0.01/year", groups = ["Grid", "Diesel"]}]
group = [
  {name = "Grid", failure_rate = "2/year", mttr = 2},
  {name = "Diesel", units = 2, mttf = 900, standby_mttf = "5 years", test_interval = "1 month", mttr = 24, beta = 0.05},
]
[[block]]
name = "Trip"
system = "voting"
channels = 3
failure_rate = "2500 FIT"
mttr = 0
beta = "10%"
beta_detected = "5%"
diagnostic_coverage = "90%"
test_interval = "1 year"
test_offset = "2 months"
test_coverage = 0.9
overhaul_interval = "4 years"
partial_test_interval = "3 months"
partial_test_offset = "50%"
partial_test_coverage = 0.6
on_detected = "trip"
[[block]]
name = "Link"
availability = 0.9999999
[[block]]
name = "Radio"
unavailability = 0.03
units = 2
[[block]]
name = "Old"
weibull_scale = "9 years"
weibull_shape = 2.5
age = "2 years"
[[block]]
name = "Stop"
planned_interval = "4 years"
planned_duration = "3 weeks"
"""


def _say(spec):
    return Wording(spec.time_unit, spec._origin.spellings)


def _value(key, text):
    """As TOML has it."""
    items = [each.removesuffix(" t/h") for each in text.split(", ")]
    if key in ("blocks", "groups", "demand"):
        return f"[{', '.join(_value('', each) for each in items)}]"
    text = items[0] if key == "capacity" else text
    return text if re.fullmatch(r"true|false|[0-9.]+(e[-+]\d+)?", text) else json.dumps(text)


def _rebuilt(tables, order):
    """A plant's TOML, from the tables alone, as a checker would write it."""
    records, sections = {}, ""
    for title, header, rows, _ in tables:
        kind = title.partition(",")[0]
        if kind == "Sections":
            sections = "[sections]\n" + "".join(f"{name} = {json.dumps(text)}\n" for name, text in rows)
        elif kind and rows:
            grid = [header, *rows] if header[0] == "Name" else list(zip(header, *rows, strict=True))
            for name, *cells in (row for row in grid[1:] if row[0] != "Meaning"):
                own = records.setdefault(name, {"": kind} | ({"system": "voting"} if "voting" in kind else {}))
                own |= {key: cell for key, cell in zip(grid[0][1:], cells, strict=True) if cell != "-"}
    text, places = "", {name: at for at, name in enumerate(order)}
    for name in sorted(records, key=lambda name: places.get(name.partition(".")[0], -1)):
        (owner, _, inner), own = name.partition("."), records[name]
        table = re.split(r" \(| within", own.pop(""))[0].lower().replace(" ", "_")[:-1]
        own |= {} if name == "Value" or inner.startswith("common") else {"name": inner or owner}
        text += "" if name == "Value" else f"[[{'block.' * bool(inner)}{table}]]\n"
        text += "".join(f"{key} = {_value(key, cell)}\n" for key, cell in own.items())
    return text + sections


@pytest.mark.parametrize("copies", [0, 12], ids=["a column each", "a row each"])
def test_a_checker_can_write_the_spec_again_from_its_data(copies):
    more = "".join(f'[[block]]\nname = "Pumps{n}"\nlike = "Pumps"\nmttr = {n + 30}\n' for n in range(copies))
    text = EVERY_KIND.replace("B, Pumps", "B, Pumps" + "".join(f" + Pumps{n}" for n in range(copies))) + more
    spec = pepa.parse(text, "toml")
    tables = list(data.tables(system_of(spec), _say(spec)))
    assert any(table.header[:1] == ["Name"] for table in tables) == bool(copies)
    again = pepa.parse(_rebuilt(tables, [each.name for each in spec.blocks]), "toml")
    assert toml_text(again) == toml_text(spec)


def test_a_rate_stands_under_a_rate_and_a_time_under_a_time():
    spec = pepa.parse(EVERY_KIND, "toml")
    blocks = next(each for each in data.tables(system_of(spec), _say(spec)) if each.title == "Blocks (standby)")
    rows = {key: cells for key, *cells in blocks.rows}
    assert rows["mttf"][:3] == ["7 months", "-", "-"]
    assert rows["failure_rate"][:3] == ["-", "123456.789 FIT", "0.001 per hour"]


@pytest.mark.parametrize("spec", [pepa.parse(EVERY_KIND, "toml"), example("plants/pipeline.toml")], ids=["all", "20"])
def test_each_block_has_all_its_assumptions_and_is_named_once(spec):
    system = system_of(spec)
    found, expected = assumptions_of(system, _say(spec)), system.assumptions_by_block(_say(spec))
    del expected[None]
    rows = [row for table in found.blocks for row in table.rows] or [(", ".join(expected), "-", "-")]
    shown = []
    for names, numbers, own in rows:
        sentences = [*found.every_block, *(found.rules[int(n) - 1] for n in re.findall(r"\d+", numbers))]
        shown += [(name, {s.lower() for s in sentences + own.split("\n")} - {"-"}) for name in names.split(", ")]
    assert sorted(shown) == sorted((name, {each.lower() for each in own}) for name, own in expected.items())
    assert all(f"{name}: {own[0]}" in system.assumptions(_say(spec)) for name, own in list(expected.items())[:2])


class _Report:
    """Its `headline`, its `rows` by their first cells, the `terms` that it defines, and its `pictures`."""

    def __init__(self, text, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pepa.PepaWarning)
            self.html = pepa.report(pepa.parse(text, "toml"), **options)
        self.headline = dict(re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", self.html))
        self.terms = set(re.findall(r"<p><b>([^<]*)\.</b>", self.html))
        self.pictures = [base64.b64decode(each).decode() for each in re.findall('base64,([^"]*)', self.html)]
        rows = (re.findall("<td[^>]*>(.*?)</td>", row, re.S) for row in re.findall("<tr>.*?</tr>", self.html, re.S))
        self.rows = {row[0]: row[1:] for row in reversed(list(rows)) if row}
        self.figures = set(re.findall('<th[^>]*right">([^<(]*?)(?: \\([^<]*)?</th>', self.html))

    def number(self, label):
        return float(re.match(r"[0-9.,e+-]+", self.headline[label])[0].replace(",", ""))


_LOOP = 'system = "voting"\nchannels = 2\nrequired = 1\nbeta = 1\nmttr = 0\n'


def test_a_protective_function_has_its_figures_defined_and_a_service_life(monkeypatch):
    monkeypatch.setattr("pepa.views.report.studies.DRAWS", 32)
    found = _Report(
        f'{_LOOP}failure_rate = "100 FIT"\ntest_interval = "1 year"\n'
        '[uncertain]\nfailure_rate = "observed(4, 5000 years)"'
    )
    pfd = 1 + math.expm1(-8.76e-4) / 8.76e-4
    assert [found.number(each) for each in ("PFDavg", "Risk reduction", "PFH, per hour")] == close(
        [pfd, 1 / pfd, 1e-7 * (1 - pfd)], 3e-3
    )
    assert found.headline["SIL band, by PFDavg alone"] == "3" and found.rows["beta"][0] == "100%"
    assert "frequency of dangerous failure" in found.rows["PFH"][1]
    assert float(found.rows["20 years"][0]) == close(math.exp(-20 * 8.76e-4), 1e-5)
    ticks = [float(each) for each in re.findall(r">(\d+)</text>", found.pictures[-1])]
    assert "Time (years)" in found.pictures[-1] and max(ticks) == 20
    rate = gamma(4.5, scale=1e9 / 8760 / 5000)
    spread = re.search("100 FIT</td><td[^>]*>(.*) FIT</td><td[^>]*>(.*) FIT<", found.html).groups()
    assert list(map(float, spread)) == close(rate.ppf([0.05, 0.95]).tolist(), 5e-3)
    assert float(found.rows["SIL 3"][1][:-1]) / 100 == pytest.approx(rate.cdf(2e-3 / 8760e-9), abs=0.05)
    assert found.figures - found.terms <= {"Value", "Value given", "95th percentile", "PFDavg below", "Share"}


def test_the_figures_of_a_loops_blocks_are_defined():
    found = _Report(f'[[block]]\n{_LOOP}failure_rate = 1e-6\ntest_interval = "1 year"\n[[block]]\nlike = "B1"')
    assert "Share of PFDavg" in found.figures and found.figures - found.terms <= {"Probability"}


def test_a_train_leads_with_its_output():
    found = _Report(
        'demand = 100\noutput_unit = "t/h"\nworks = "A or B"\n[[block]]\nname = "A"\ncapacity = 60\nmttf = "9 days"\n'
        'mttr = "1 day"\n[[block]]\nname = "B"\nlike = "A"'
    )
    shortfall = 2 * 0.9 * 0.1 * 40 + 0.1**2 * 100
    assert [*map(found.number, found.headline)] == close([1 - shortfall / 100, shortfall, 3.65 * shortfall, 19], 2e-3)
    assert next(iter(found.headline)) == "Production availability" and found.headline["Mean shortfall"].endswith("t/h")
    assert "of downtime</text>" not in found.html
    assert found.figures - found.terms <= {"Probability", "Time per year"}


@pytest.mark.parametrize(
    "path", ["plants/data-centre", "plants/trip-loop", "plants/gas-train", "systems/voting", "systems/predictive"]
)
def test_every_measure_with_a_label_has_a_definition(path):
    assert all(each.meaning.endswith(".") for each in pepa.solve(example(f"{path}.toml")).context.headline)


def test_the_data_are_those_that_were_solved():
    spec = replace(example("systems/voting.toml"), channels=5)
    assert re.search(
        ">channels</td><td[^>]*>5<.*>beta</td><td[^>]*>7%<", pepa.report(spec, settings={"beta": 0.07}), re.S
    )


def test_what_is_never_repaired_leads_with_its_life():
    found = _Report('required = 1\n[[group]]\nunits = 2\nmttf = "2 years"')
    assert found.headline == {"MTTF": "3.000 years", "Reliability at one year": f"{1 - math.expm1(-0.5) ** 2:.5f}"}


def test_the_many_blocks_that_assume_the_same_are_not_listed():
    blocks = "".join(f"[[block]]\nmttf = {n}e3\nmttr = 8\n" for n in range(1, 301))
    spec = pepa.parse(f'[[block]]\nname = "Odd"\navailability = 0.9\n{blocks}', "toml")
    (table,) = assumptions_of(system_of(spec), _say(spec)).blocks
    assert [row[0] for row in table.rows] == ["Odd", "All the other 300 blocks"]


def test_a_table_that_is_too_wide_for_a_page_is_folded():
    wide = Table("", ["Time", *"abcdefghijkl"], [["1", *(f"{n / 7:.10f}" for n in range(12))]])
    parts = [re.findall("<td[^>]*>(.*?)</td>", part) for part in section.html([wide]).split("</table>")[:-1]]
    assert all(part[0] == "1" and len("  ".join(part)) <= section.PAGE_WIDTH for part in parts)
    assert [cell for part in parts for cell in part[1:]] == wide.rows[0][1:]
