"""From a table of subsystems to a plant."""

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
