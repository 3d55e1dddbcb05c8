"""Models that are pasted from a PDF."""

import pytest

import pepa

PARTS = "Up = (fail, 2e-1).Up';\nUp' = (fix, 3 * 2 - 1).Up;\nCrew = (fix, infty).Crew + (fail, 2*infty).Crew;\n"


@pytest.mark.parametrize(
    ("pasted", "typed"),
    [
        ("Up ⟨ﬁx, fail⟩ Crew", "Up <fix, fail> Crew"),
        ("Up ⋈{ﬁx} Crew", "Up <fix> Crew"),
        ("Up ⋈_{fix, fail} Crew", "Up <fix, fail> Crew"),
        ("Up ▷◁\n{fix}\nCrew", "Up <fix> Crew"),
        ("(Up ∥ Up) ⊲⊳ fix,fail Crew", "(Up || Up) <fix, fail> Crew"),
        ("Up ⋈∗ Crew", "Up <*> Crew"),
        ("𝑈𝑝 ⋈ ∅ Up′", "Up <> Up'"),
        ("Two ≝ Up || Up;\nTwo", "Two = Up || Up;\nTwo"),
        ("Two def= Up || Up;\nTwo", "Two = Up || Up;\nTwo"),
    ],
)
def test_typeset_signs_mean_the_typed_ones(pasted, typed):
    parts = "Up = (fail, 2e−1).Up′;\nUp’ = (ﬁx, 3 × 2 – 1).Up;\nCrew = (fix, ⊤).Crew + (fail, 2⊤).Crew;\n"
    assert pepa.parse(parts + pasted) == pepa.parse(PARTS + typed)


def test_a_quoted_name_stays_as_it_is():
    assert list(pepa.solve(pepa.parse('P = ("ﬁx − ⊤", 1).P;\nP')).throughput) == ["ﬁx − ⊤"]


@pytest.mark.parametrize("equation", ["Up ⋈ Crew", "Up ⋈L Crew"])
def test_a_bowtie_whose_actions_are_not_listed_is_an_error(equation):
    with pytest.raises(pepa.InputError, match="list the shared actions") as caught:
        pepa.parse(PARTS + equation)
    assert caught.value.diagnostics[0].line == 4


def test_a_power_of_ten():
    model = "r = {}; P\ndef\n= (a, r).P; P".format
    assert pepa.solve(pepa.parse(model("2×10⁻³"), "pepa")).throughput == {"a": 0.002}
    with pytest.raises(pepa.InputError, match="2e-3"):
        pepa.parse(model("2×10−3"), "pepa")
