"""The paper's table, as people really save it."""

import pytest

import pepa
from tests.samples import PAPER

ROWS = PAPER[4:]


def brief(text):
    return pepa.parse(text, "brief")


@pytest.mark.parametrize(
    "text",
    [
        PAPER.replace("\n", "\r\n"),
        PAPER.replace("\n", "\r"),
        PAPER.replace(", ", "\t"),
        PAPER.replace(", ", ",\t"),
        PAPER.replace(", ", "   "),
        PAPER.replace(", ", "\u00a0"),
        PAPER.replace(", ", "，"),
        PAPER.replace(", ", " | "),
        PAPER.replace(", ", ";").replace(".", ","),
        PAPER.replace(", ", "\t").replace(".", ","),
        PAPER.replace(", ", " ").replace(".", ","),
        "3,0;;;\n2,0\n" + ROWS.replace(", ", ";").replace(".", ","),
        '"3"\n"2"\n"0,0007","0,0007","0,05","2"\n"0,001","0,0005","0,03","2"',
        ",,,,\n,3,,,\n,2,,,\n,7E-04,7.0e-4,.05,2.0,\n,0.001,0.0005,0.03,2.000,\n,,,",
        "sep=;\n# pumps\n3  # k\n\n2 // r\n" + ROWS,
        '"# a comment, quoted",,\n' + PAPER,
        "Pump station 2\n3-out-of-4\n2026-01-31\n" + PAPER,
        "k = 3\nr = 2\n" + ROWS,
        "r: 2\nk: 3\n" + ROWS,
        "k=3, r=2\n" + ROWS,
        "Units required (k),3,,\nRepair crews,2,,\n" + ROWS,
        "r, k\n2, 3\n" + ROWS,
        "3 2\n" + ROWS,
        "Required good units: 3\nRepair crews on call: 2\n" + ROWS,
        "3\n2\na, b, c, d\n" + ROWS,
        "3\n2\n" + ROWS.replace("\n", " # cold spare\n", 1),
        "3\n2\nprimary failure rate, standby failure rate (site), repair rate (site), units\n" + ROWS,
        "3\n2\nλ, λ', µ, N\n" + ROWS,
        "lambda lambda' mu N\n" + PAPER,
        "3\n2\nfailure rate standby failure rate repair rate units\n" + ROWS,
        "3\n2\nDuty, 0.0007, 0.0007, 0.05, 2\nSpare, 0.001, 0.0005, 0.03, 2",
        "3\n2\nN,mu,lambda_w,lambda_a\n2,0.05,0.0007,0.0007\n2,0.03,0.0005,0.001",
        "3\n2\n# units, repair rate, failure rate, standby failure rate\n2,0.05,0.0007,0.0007\n2,0.03,0.001,0.0005",
        "3\n2\nRepair rate  Standby failure rate  Size  Failure rate\n0.05 0.0007 2 0.0007\n0.03 0.0005 2 0.001",
        "3\n2\nGroup;Units;FailureRate;repair_rate;Warm failure rate;Notes\n"
        "1;2;0,0007;0,05;0,0007;new\n2;2;0,001;0,03;0,0005",
        "3\n2\nGroup No\tfailure rate in active state\tfailure rate in warm state\trepair rate\tNumber of Components\n"
        "1\t0.0007\t0.0007\t0.05\t2\n2\t0.001\t0.0005\t0.03\t2",
        *(
            f"# Générateurs\n{PAPER}".encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252", "mac-roman")
        ),
        ("泵站\n" + PAPER.replace(", ", "，")).encode("gbk"),
    ],
)
def test_an_ordinary_variant_reads_as_the_clean_file(text):
    assert brief(text) == brief(PAPER)


def test_a_header_may_give_mean_times():
    (group,) = brief("1\n1\nMTTF (h), standby MTTF (h), MTTR (h), units\n1000, 4000, 8, 2").groups
    assert (group.failure_rate, group.standby_failure_rate, group.repair_rate) == (0.001, 0.00025, 0.125)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("3\n2\nTaux, Attente, Réparation, Nombre\n" + ROWS, "not known"),
        ("1\n1\nlambda, lambda', mu, N, height\n1, 1, 1, 2, 3", "`height` is not used"),
        ("1\n1\nlambda, lambda', mu, N, coverage\n1, 1, 1, 2, 0.9", "`coverage` is not used"),
    ],
)
def test_what_the_reader_passes_over_is_warned_of(text, words):
    assert words in pepa.solve(brief(text)).warnings[0].message


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("\n# nothing\n", 1, "empty"),
        ("5\n2\n" + ROWS, 1, "is 5, but there are only 4"),
        ("3\n0\n" + ROWS, 2, "1 or more"),
        ("3x\n2\n" + ROWS, 1, "not a number"),
        ("3\n" + ROWS, 1, "does not give r"),
        ("3\n2\n", 1, "no group"),
        (PAPER + "0.1, 0.2, 2\n", 5, "has 3"),
        (PAPER + "0.1, , 0.2, 2\n", 5, "missing"),
        (PAPER + "as above\n", 5, "remark"),
        (PAPER + "#REF!, 0.1, 0.2, 2\n", 5, "#REF!"),
        (PAPER + "-0.1, 0.1, 0.2, 2\n", 5, "negative"),
        (PAPER + "1e-999, 0.1, 0.2, 2\n", 5, "1e-100"),
        (PAPER + "0.1, 0.1, 0.2, 2.5\n", 5, "whole number"),
        (PAPER + "0.1, 0.1, 0.2, 0\n", 5, "1 or more"),
        ("3\n2\nO.OOO7, O.OOO7, O.O5, two\n" + ROWS, 3, "not a number"),
        ("3\n2\nn/a, n/a, n/a, n/a\n" + ROWS, 3, "not a number"),
        ("3\n2\nlow, low, fast, 2\n" + ROWS, 3, "whole row"),
        ("1\n1\n0,1,0,1,0,5,2\n", 3, "decimal commas"),
        ("1\n1\n0,1;0,1;0,5;1.000\n", 3, "ambiguous"),
        ("P = (a, 1).P;\nP", 1, "not a table"),
        ("1\n1\nmu, lambda, x, y\n0.1, 0.1, 0.5, 2\n", 3, "no column"),
    ],
)
def test_a_slip_in_a_brief_spec_is_an_error_at_its_line(text, line, words):
    with pytest.raises(pepa.InputError) as caught:
        brief(text)
    assert words in " ".join(str(caught.value).split())
    assert caught.value.diagnostics[0].line == line
