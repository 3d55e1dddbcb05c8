"""How a plant is read and changed, and what is said of its faults."""

import pytest

import pepa
from tests.samples import close

TRAINS = """\
[[block]]
name = "A"
failure_rate = 1
mttr = 1
[[block]]
name = "B"
like = "A"
[[block]]
name = "C"
like = "B"
mttf = 3
"""


def down(text, **settings):
    return [own["unavailability"] for own in pepa.solve(pepa.parse(text), settings=settings).blocks.values()]


def test_a_setting_reaches_the_blocks_that_take_that_key():
    assert down(TRAINS) == close([1 / 2, 1 / 2, 1 / 4])
    assert down(TRAINS, **{"A.mttr": 3}) == close([3 / 4, 3 / 4, 1 / 2])
    assert down(TRAINS, **{"A.mttf": 9}) == close([1 / 10, 1 / 10, 1 / 4])
    assert down(TRAINS, **{"B.mttr": 3, "A.mttr": 9}) == close([9 / 10, 3 / 4, 1 / 2])


def test_like_changes_the_one_group_of_another_block():
    grouped = '[[block]]\nname = "A"\n[[block.group]]\nname = "Main"\nmttf = 1\nmttr = 1\n'
    text = grouped + '[[block]]\nname = "B"\nlike = "A"\nrepair_rate = 3\n'
    assert down(text) == close([1 / 2, 1 / 4])
    assert down(text, **{"A.Main.mttf": 3}) == close([1 / 4, 1 / 10])


def test_a_setting_supplies_a_missing_key():
    spec = pepa.parse('[[block]]\nname = "A"\nmttr = 1\n[[block]]\nlike = "A"', settings={"A.mttf": 3})
    assert pepa.solve(spec).availability == close(9 / 16)


def test_every_fault_is_shown_at_its_place_in_one_run():
    text = """\
works = "Left and Pmup"
[sections]
Left = "Pump and Left"
[[block]]
name = "Pump"
team = "Fiters"
mttf = 5
[[block]]
name = "Valve"
like = "Pomp"
[[block]]
name = "Fan"
mttf = -1
[[block]]
name = "Fan2"
like = "Fan"
[[block]]
name = "Drive"
model = "no-such-file.pepa"
down = "X"
[[team]]
name = "Fitters"
crews = 1
"""
    with pytest.raises(pepa.InputError) as caught:
        pepa.parse(text)
    places = [(each.line, each.column) for each in caught.value.diagnostics]
    assert places == [(1, 19), (3, 1), (6, 1), (10, 1), (13, 1), (19, 1)]


@pytest.mark.parametrize(
    ("top", "said"),
    [
        ('works = "A and not B"', "failure of `B` would help"),
        ('works = "A + B + C == 2"', "would help"),
        ('works = "A + B >= 3"', "never"),
        ('works = "A && B"', "`and` and `or`"),
        ('works = "min(A)"', "cannot stand"),
        ("crews = 2", r"\[\[team\]\]"),
        ('[sections]\nworks = "A"', "above"),
        ('[sections]\nA = "B"', "already"),
    ],
)
def test_a_condition_that_cannot_be_meant(top, said):
    with pytest.raises(pepa.InputError, match=said):
        pepa.parse(f"{top}\n{TRAINS}")


def test_what_has_no_effect_is_a_warning():
    spec = pepa.parse(f'works = "A or A and B"\n[sections]\nS = "A or C"\n[[team]]\nname = "T"\ncrews = 1\n{TRAINS}')
    said = " ".join(each.message for each in pepa.solve(spec).warnings)
    assert all(words in said for words in ("`B` makes no difference", "`C` is left out", "section `S`", "team `T`"))


def test_a_diagram_that_is_too_large_is_refused():
    names = [f"B{n}" for n in range(60)]
    works = " + ".join(f"{10**9 + pow(3, n, 10**9 + 7)}*{name}" for n, name in enumerate(names))
    blocks = "".join(f'[[block]]\nname = "{name}"\navailability = 0.9\n' for name in names)
    with pytest.raises(pepa.LimitError, match="decision diagram"):
        pepa.parse(f'works = "{works} >= {45 * 10**9}"\n{blocks}')
