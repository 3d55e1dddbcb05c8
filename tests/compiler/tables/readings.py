import pytest

HOURS = {None: 1, "minute": 1 / 60, "hour": 1, "day": 24, "week": 168, "year": 8760}


def per_hour(spec):
    """Each group's failure, standby failure and repair rates, and its units."""
    hours = HOURS[spec.time_unit]
    return [
        (
            group.failure_rate / hours,
            (group.failure_rate if group.standby_failure_rate is None else group.standby_failure_rate) / hours,
            group.repair_rate / hours,
            group.units,
        )
        for group in spec.groups
    ]


def is_read_as(spec, required, crews, groups):
    wanted = [pytest.approx(group, rel=1e-12, abs=0) for group in groups]
    return (spec.required, spec.crews, per_hour(spec)) == (required, crews, wanted)
