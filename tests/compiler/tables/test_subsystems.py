"""From an equipment list to a plant."""

import json
import math
from pathlib import Path

import pytest

import pepa
from tests.samples import close

ROWS = [('UPS "A.1"', 3, 2, 5, 8), ("Generators", 2, 1, 0.5, 24), ("Fans", 6, 5, 3, 6)]


def plant(cli, needs="Required", cells=None, above="", more=""):
    lines = [f"{above}Subsystem;Installed;{needs};MTBF (years);MTTR (h){more and ';Crews'}"]
    for at, (name, units, required, life, repair) in enumerate(ROWS):
        lines.append(f"{name};{units};{cells[at] if cells else required};{life};{repair}{more}")
    Path("site.csv").write_text("\n".join(lines))
    status, _, errors = cli("init", "plant", "--from", "site.csv", "-o", "site.toml")
    return errors if status else pepa.load("site.toml")


def availability(units, required, life, repair, crews):
    weights = [1.0]
    for failed in range(units - required + 1):
        weights.append(weights[-1] * (units - failed) * repair / (8760 * life) / min(crews, failed + 1))
    return 1 - weights[-1] / sum(weights)


@pytest.mark.parametrize(
    ("options", "crews"),
    [
        ({}, 9),
        ({"needs": "Duty"}, 9),
        ({"needs": "Redundancy", "cells": ["N+1", "2N", "n+1"]}, 9),
        ({"more": ";1"}, 1),
    ],
)
def test_the_rows_are_in_series(cli, options, crews):
    exact = 1 - math.prod(availability(*row[1:], crews) for row in ROWS)
    assert pepa.solve(plant(cli, **options)).unavailability == close(exact, 1e-8)
    assert pepa.solve(pepa.load("site.csv")).unavailability == close(exact, 1e-8)


def test_one_r_is_a_team(cli):
    found = plant(cli, above="r = 1\n")
    assert [team.crews for team in found.teams] == [1] and {block.team for block in found.blocks} == {"Crews"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"needs": "Notes", "cells": "abc"}, "add a column `required`"),
        ({"above": "k = 3\n"}, "one system"),
        ({"above": "One repair crew\n"}, "how many"),
        ({"cells": [4, 1, 1]}, "row's 3 units"),
        ({"needs": "Redundancy", "cells": ["2N", "2N", "2N"]}, "row's 3 units"),
    ],
)
def test_what_is_not_clear_writes_nothing(cli, options, words):
    assert words in plant(cli, **options) and not Path("site.toml").exists()


def listed(text):
    """A table of the given lines, with the same mean times in each row."""
    *above, body = text.split("\n")
    header, *rows = body.split(" / ")
    return pepa.parse("\n".join([*above, f"{header},MTBF (h),MTTR (h)", *(f"{row},8000,24" for row in rows)]), "brief")


def shapes(spec):
    systems = [block.spec for block in spec.blocks] if isinstance(spec, pepa.Plant) else [spec]
    return " ".join(f"{s.required}/{s.units}" + "cold" * (s.groups[0].standby_failure_rate == 0) for s in systems)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("Item,Config. / Pump,100% x 2 / Fan,4×33% / Mill,3*60% / Tank,1x100%", "1/2 3/4 2/3 1/1"),
        ("Item,Sparing / Pump,2W+1S / Fan,duty/standby / Mill,Duty/Assist/Standby / Tank,Duty only", "2/3 1/2 2/3 1/1"),
        ("Item,Duty/Standby / Pump,2/1 / Tank,1/0", "2/3 1/1"),
        ("Item,Qty,Redundancy / UPS,4,2(N+1) / Fan,3,2N+1 / Mill,3,2/3 / CPU,3,TMR / Tank,1,", "1/4 1/3 2/3 2/3 1/1"),
        ("Item,Qty,Redundancy / Pump,2,N+1 (cold) / Fan,3,N+1 (3x50%) / Tank,2,None", "1/2cold 2/3 2/2"),
        ("Item,Duty,Standby,Standby mode / Pump,2,1,cold / Tank,1,0,-", "2/3cold 1/1"),
        ("Item,Qty,Required / Pump,2,1 / Tank,,- / Fan,4,all", "1/2 1/1 4/4"),
        ("Item / Pumps (2x100%) / Fans 3x50% / Tank", "1/2 2/3 1/1"),
        ("Item,Qty,Notes / Pump,2,duty/standby / Tank,1,", "1/2 1/1"),
        ("Item,Qty,Redundancy / UPS,3,N+1 / Tank,1,N / Fire system,4,N+1", "2/3 1/1 3/4"),
        ("Anlage,Anzahl,Redundanz / Pumpen,3,2 aus 3 / Kühler,1,keine", "2/3 1/1"),
        ("Item,Qty,Redundancy,Standby type / Pump,2,N+1,cold / Set,3,N+1 (cold),", "1/2cold 2/3cold"),
        ("Item,Qty,Redundancy,Standby MTTF (h) / Pump,2,N+1 (warm),9e4 / Set,3,N+1 (cold),", "1/2 2/3cold"),
        ("Item,Qty / Pump,1+1 (cold) / Tank,1", "1/2cold 1/1"),
        ("Redundancy: N+1 (cold)\nItem,Qty / CRAC,5", "4/5cold"),
        ("Tag,Config / P-101A/B,2x100% / A/C plant,", "1/2 1/1"),
        ("Item,Config,Notes / Tank,None,no spare / Mill,None,without an installed standby", "1/1 1/1"),
        ("Item,Qty,Required,Capacity / Pump,2,1,100% / Fan,3,2,50%", "1/2 2/3"),
        ("Item,Qty,Standby units / Pump,3,1 / Tank,1,0", "2/3 1/1"),
        ("Item,Config / Pompe,normal/secours / 泵,两用一备 / 风机,一用一备", "1/2 2/3 1/2"),
        ("Item / Gensets 3 x 2 MW (N+1) / Tank", "2/3 1/1"),
        ("Item,Config,Notes / Fan,3+1,on the roof / Tank,None,", "3/4 1/1"),
        ("Item,Qty,Capacity / Pump,3,50% / Tank,1,100%", "2/3 1/1"),
        ("Item,Redundancy / PLC,Dual redundant / Rack,Single / UV bank,Duty", "1/2 1/1 1/1"),
        ("Item,Qty (duty + standby) / Pump,3 (2+1) / Tank,1", "2/3 1/1"),
        ("Item,Config / Turbine,3 x 25 MW (2 running) / Dual fuel boiler,1x100%", "2/3 1/1"),
        ("Item,Qty,Redundancy / Pump,2,100% spare / Mill,1,No spare", "1/2 1/1"),
        ("Item,Qty per train,Failures tolerated / Fan,6,2 / Pump,2,1", "4/6 1/2"),
        ("Item,Fitted,Redundant units / Rectifier,6,1 / Inverter,2,0", "5/6 2/2"),
        ("Désignation,Nombre installé,Nombre requis / Pompe,3,2 / Cuve,1,1", "2/3 1/1"),
        ("Urządzenie,Ilość,Wymagane / Pompa,3,2 / Wentylator,2,1", "2/3 1/2"),
        ("機器名,台数,必要台数 / ポンプ,3,2 / ファン,2,1", "2/3 1/2"),
        ("Item,Working/Standby / Pump,2/2 / Fan,1/1", "2/4 1/2"),
        ("Item,Success criterion / Pump,1/3 / Diesel,1/2", "1/3 1/2"),
        ("Item,Nos. (W+S) / Pump,2W+1S / Tank,1W", "2/3 1/1"),
        ("Item,Total,Standby / Pump,3,1 / Tank,1,0", "2/3 1/1"),
        ("Item,Qty,Duty / Blower,3,2", "2/3"),
        ("Redundancy: N+1\nItem,Qty / CRAC,5", "4/5"),
        ("Voting: 2oo3\nItem / Sensor", "2/3"),
        ("Cooling pumps 3x50%\nItem,Qty / Pump,3", "2/3"),
        ("k = 2\nTag / P-101A / P-101B / P-101C", "2/3"),
    ],
)
def test_a_redundancy_is_read_wherever_it_stands(text, wanted):
    spec = listed(text)
    assert shapes(spec) == wanted and not pepa.check(spec).diagnostics


@pytest.mark.parametrize(
    ("text", "wanted", "words"),
    [
        ("Tag,Config / P-101A,2x100% / P-101B,2x100%", "1/2 1/2", "each other's spares"),
        ("Item,Qty,Required / Main pump,1,1 / Aux pump,1,1", "1/1 1/1", "each other's spares"),
        ("Item,Qty,Required / Utility,1,1 / Standby generator,1,1", "1/1 1/1", "a spare for another row"),
        ("Item,Qty,Redundancy / Pump,2,N+1 / Fan,3,", "1/2 3/3", "all its 3 units"),
        ("Item,Qty,Required,Notes / Pump,2,1,3x50% / Fan,3,2,", "1/2 2/3", "`3x50%` is not used"),
        ("Item,Qty,Required,Crew size / Pump,2,1,2 / Fan,3,2,2", "1/2 2/3", "`Crew size` is not used"),
        ("Item,Qty,Required,Notes / Pump,2,1,kalte Reserve / Fan,3,2,", "1/2cold 2/3", "cannot fail"),
        ("Item,Qty,Notes,Standby / Pump,2,N+1 (cold),hot / Fan,3,N+1,hot", "1/2 2/3", "`N+1 (cold)` is not used"),
        ("Item / Pumps 2x100% (cold) / Tank", "1/2 1/1", "(cold)` is not used"),
        ("Tag,Config / P-101A/B, / K-201,3x50%", "1/1 2/3", "1 out of 1 is solved"),
        ("Tag,Config / P-101 A/B/C,2x100% / K-201,3x50%", "1/2 2/3", "1 out of 2 is solved"),
        ("Item,Qty,Required / Dual PSU,1,1 / Fan,3,2", "1/1 2/3", "`Dual PSU` is not used"),
        ("Item,Config / 2 feed pumps, / Fan,2oo3", "1/1 2/3", "1 out of 1 is solved"),
        ("Item,Config,Notes / Pump,1oo2,non-repairable / Fan,2oo3,", "1/2 2/3", "leave out `mttr`"),
        ("Item,Config,Spare parts / Pump,1oo2,1 / Fan,2oo3,2", "1/2 2/3", "`spare_parts`"),
        ("Item,Config,Lead time (weeks) / Pump,1oo2,6 / Fan,2oo3,2", "1/2 2/3", "`lead_time`"),
        ("Item,Qty,Capacity / Pump,2, / Tank,1,100%", "2/2 1/1", "all its 2 units"),
        ("Item,Config,Planned interval (years) / Pump,1oo2,1 / Tank,1oo1,2", "1/2 1/1", "init plant --from"),
        ("Item,Config,Capacity (MW) / Pump,1oo2,5 / Tank,1oo1,5", "1/2 1/1", "--set demand="),
        ("Pump: cold standby\nItem,Qty,Required / Pump,2,1 / Fan,3,2", "1/2 2/3", "is not used"),
    ],
)
def test_a_doubtful_list_is_warned_of(text, wanted, words):
    (warning,) = pepa.check(spec := listed(text)).diagnostics
    assert shapes(spec) == wanted and words in f"{warning.message} {warning.help}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Item,N,Redundancy / Pump,2,N+1 / Tank,1,N", "`N` may count"),
        ("Item,Redundancy / Pump,N+1 / Tank,N", "under `Qty`"),
        ("Item,Qty,Redundancy / Pump,2,Yes / Tank,1,No", "`Yes` is not understood"),
        ("Tag,Qty,Config / P-101A,1,2x100% / P-101B,1,2x100%", "in `P-101A`"),
        ("Item,Config / Pump,2x40% / Tank,1x100%", "make 100%"),
        ("Item,Qty,Redundancy,Standby / Set,3,N+1 (cold),hot / UPS,2,2N,hot", "does not agree"),
        ("Item,Qty,Redundancy / Set,2+1 (hot),N+1 (cold) / UPS,2,2N", "does not agree"),
        ("Item,Config,Capacity / Pump,3x50%,150% / Tank,1x100%,100%", "`150%` does not go with"),
        ("Item,Config,Capacity / Pump,2oo3,100% / Tank,1oo1,100%", "just make 100%"),
        ("Tag,Qty,Capacity / P-101A,1,50% / P-101B,1,50%", "just make 100%"),
        ("Item,Config,Crews,Repair teams / Set,2oo3,1,2 / UPS,1oo2,1,1", "a second time"),
        ("Item,Qty,Spare motors in store / Pump,3,1 / Tank,1,0", "`Standby units`"),
        ("Item,Qty,Spares / Pump,3,1 / Tank,1,0", "`Standby units`"),
        ("Item,Qty,Capacity (MW) / Pump,2,5 / Tank,1,5", "--set demand="),
        ("Item,Qty,Config / Pump,3,2/3 / Fan,2,1/1", "as in `1+1`"),
        ("Item,Qty / Pump,2 / Tank,1", "add a column `required`"),
    ],
)
def test_a_list_that_is_not_clear_is_refused(text, words):
    with pytest.raises(pepa.InputError) as caught:
        listed(text)
    assert words in " ".join(str(caught.value).split())


def test_text_that_was_not_used_is_shown_with_its_place(cli):
    rows = "Item,Voting,MTBF,MTTR,Notes,Weight\nPump,1oo2,8000,24,<b>noisy</b>,9\nTank,1oo1,9000,24,,4\n"
    Path("site.csv").write_text(f"Unit 7\nAll times in hours\n{rows}")
    unread = [("line 1", "Unit 7"), ("line 3", "the column `Weight`"), ("line 4", "<b>noisy</b>")]
    for command in (["solve"], ["check"], ["transient", "--times", "9"], ["sweep", "--vary", "Pump.units=2,3"]):
        found = json.loads(cli(*command, "site.csv", "--json")[1])["unread"]
        assert [(each["place"], each["text"]) for each in found] == unread
        assert "noisy" not in cli(*command, "site.csv", "--csv")[1]
    assert "line 4  <b>noisy</b>" in cli("solve", "site.csv")[1]


@pytest.mark.parametrize(
    ("columns", "cells", "settings"),
    [
        ("Config,Capacity", ("2x50%,50%", "1x100%,"), {}),
        ("Qty,Capacity each (%)", ("2,50", "1,-"), {}),
        ("Qty,Required,Unit capacity (MW)", ("2,2,75", "1,1,150"), {"demand": 150}),
    ],
)
def test_a_column_of_capacities_gives_an_output(cli, columns, cells, settings):
    Path("train.csv").write_text(f"Item,{columns},MTBF,MTTR\nCompressor,{cells[0]},90,10\nCooler,{cells[1]},80,20")
    found = pepa.solve(pepa.load("train.csv", settings=settings), settings=settings)
    assert (found.production_availability, found.availability, found.warnings) == (close(0.72), close(0.648), ())
    if not settings:
        cli("init", "plant", "--from", "train.csv", "-o", "train.toml")
        assert pepa.solve(pepa.load("train.toml")).production_availability == close(0.72)


def test_shares_give_an_output_with_a_demand_or_in_the_spec_that_init_writes(cli):
    Path("train.csv").write_text("Item,Config,MTBF,MTTR\nCompressor,2x50%,90,10\nCooler,1x100%,80,20")
    found = pepa.solve(pepa.load("train.csv"))
    assert "production_availability" not in found.to_dict() and "--set demand=100%" in " ".join(str(found).split())
    found = json.loads(cli("solve", "train.csv", "--set", "demand=100%", "--json")[1])
    assert found["production_availability"] == close(0.9 * 0.8)
    text = cli("init", "plant", "--from", "train.csv")[1]
    assert pepa.solve(pepa.parse(text)).production_availability == close(0.9 * 0.8)


def test_the_turnaround_that_init_suggests_works(cli):
    Path("train.csv").write_text("Item,Config,MTBF (h),MTTR (h)\nCompressor,2x50%,90,10\nCooler,1x100%,80,20")
    spec, _, turnaround = cli("init", "plant", "--from", "train.csv")[1].partition("further block:")
    found = pepa.solve(pepa.parse(spec + turnaround.replace("# ", "")))
    assert found.production_availability == close(0.9 * 0.8 * (1 - 21 / (4 * 365)), 1e-6)


def test_sections_may_repeat_the_header_and_end_in_a_row_of_results():
    header = "Item,Qty,Required,MTBF,MTTR,Notes\n"
    spec = pepa.parse(f"POWER\n{header}UPS,3,2,9000,8\n\nCOOLING\n{header}Fan,2,1,8000,4\nOverall,,,,,7", "brief")
    assert shapes(spec) == "2/3 1/2"


def test_comments_that_label_k_and_r_are_used_and_others_are_shown_as_comments():
    text = "# The 3-out-of-4 system\n3 # k: the units that must work\n2 # ask Site B\n0.001, 0.001, 0.05, 4"
    unread = pepa.solve(pepa.parse(text, "brief")).to_dict()["unread"]
    assert [each["text"] for each in unread] == ["the comment `The 3-out-of-4 system`", "the comment `ask Site B`"]


@pytest.mark.parametrize("cells", ["4x33%,33%", "4 x 33.3 %,33.3%", "3oo4,33.33%"])
def test_a_rounded_third_is_a_third(cells):
    found, up = pepa.solve(listed(f"Item,Config,Capacity / Fan,{cells} / Tank,1x100%,")), 8000 / 8024
    assert found.availability == close(up * (up**4 + 4 * up**3 * (1 - up))) and "33.3333% a unit" in " ".join(
        str(found).split()
    )


@pytest.mark.parametrize(
    ("text", "wanted", "words"),
    [
        ("Item,Qty,Redundancy / UPS,6,2(N+1) / Tank,1,", "2/6 1/1", "one pool, in which any 2 of the 6"),
        ("Item,Qty,Redundancy / Fan,5,2N+1 / Tank,1,", "2/5 1/1", "one pool, in which any 2 of the 5"),
        ("Item,Config,Notes / Fan,3x50%,all three needed in summer / Tank,None,", "2/3 1/1", "three needed"),
        ("Item,Config,Notes / Fan,2x100%,the spare is in the warehouse / Tank,None,", "1/2 1/1", "warehouse"),
    ],
)
def test_a_reading_that_may_be_too_hopeful_is_warned_of(text, wanted, words):
    spec = listed(text)
    (doubt,) = pepa.check(spec).diagnostics
    assert shapes(spec) == wanted and words in doubt.message


def test_a_total_may_be_labelled_beside_the_names():
    text = "Area,Item,Redundancy,MTBF (h),MTTR (h)\nRoof,Fan,2x100%,8000,24\n,Tank,None,8000,24\nSystem total,,,,\n"
    assert shapes(pepa.parse(text)) == "1/2 1/1"


def test_the_remedies_for_a_note_on_crews_work():
    text = "Item,Config,Notes / Fan,2x100%,one fitter only / Mill,2x100%,"
    with pytest.raises(pepa.InputError, match="a column `crews`") as refusal:
        listed(text)
    assert "--set" not in str(refusal.value)
    assert [each.spec.crews for each in listed("Item,Config,crews / Fan,2x100%,1 / Mill,2x100%,2").blocks] == [1, 2]
    assert listed(f"r = 1\n{text}").teams[0].crews == 1
