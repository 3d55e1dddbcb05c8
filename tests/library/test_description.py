import pytest

import pepa


@pytest.mark.parametrize(
    ("required", "rows", "heading"),
    [
        (6, "1000,hot,10,8", "6-out-of-8 active-redundant system with 1 repair crew"),
        (6, "1000,1000,10,8", "6-out-of-8 active-redundant system with 1 repair crew"),
        (2, "1000,5000,10,2", "2-out-of-2 series system with 1 repair crew"),
        (1, "1000,hot,10,1", "Single unit with 1 repair crew"),
        (1, "1000,5000,10,2", "1-out-of-2 warm-standby system with 1 repair crew"),
        (2, "1000,5000,10,2\n900,cold,10,1", "2-out-of-3 cold-standby system with 2 groups and 1 repair crew"),
        (1, "1000,hot,10,2\n900,cold,10,1", "1-out-of-3 standby system with 2 groups and 1 repair crew"),
    ],
)
def test_the_heading_tells_the_kind_by_the_spares(required, rows, heading):
    spec = pepa.parse(f"{required}\n1\nMTTF,standby MTTF,MTTR,units\n{rows}")
    assert str(pepa.solve(spec)).splitlines()[0] == heading


def test_a_spare_that_must_start_is_not_active():
    spec = pepa.parse("1\n1\nMTTF,MTTR,units\n1000,10,2")
    assert "hot-standby" in str(pepa.solve(spec, settings={"G1.start_failure": 0.01}))
