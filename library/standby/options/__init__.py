"""The options of the warm-standby system, one in each module. `base.Option` says what one must do."""

from pepa.library.standby import basics
from pepa.library.standby.blueprint import Blueprint
from pepa.library.standby.options.base import Option, Options
from pepa.library.standby.options.beta import Beta
from pepa.library.standby.options.common_cause import CommonCauses
from pepa.library.standby.options.counts_as import CountsAs
from pepa.library.standby.options.coverage import Coverage
from pepa.library.standby.options.failures_while_down import FailuresWhileDown
from pepa.library.standby.options.hidden_failures import HiddenFailures
from pepa.library.standby.options.no_repair import NoRepair
from pepa.library.standby.options.on_demand import OnDemand
from pepa.library.standby.options.preemptive import Preemptive
from pepa.library.standby.options.repair_phases import RepairPhases
from pepa.library.standby.options.ride_through import RideThrough
from pepa.library.standby.options.shared_load import SharedLoad
from pepa.library.standby.options.spare_parts import SpareParts
from pepa.library.standby.options.standby_repair_rate import StandbyRepairRate
from pepa.library.standby.options.start_failure import StartFailure
from pepa.library.standby.options.start_time import StartTime
from pepa.library.standby.spec import Standby

OPTIONS: list[type[Option]] = [
    StandbyRepairRate,
    NoRepair,
    CountsAs,
    OnDemand,
    RepairPhases,
    SpareParts,
    SharedLoad,
    Preemptive,
    StartTime,
    HiddenFailures,
    StartFailure,
    Beta,
    CommonCauses,
    FailuresWhileDown,
    Coverage,
    RideThrough,
]
"""Each sees the events, the size and the workload that those before it have left."""


def options_of(spec: Standby) -> Options:
    return Options(spec, OPTIONS)


def draw_up(spec: Standby) -> Blueprint:
    """The registers and events of a system with its options."""
    options = options_of(spec)
    blueprint = Blueprint(spec, options)
    for option in options.used:
        option.lay_out(blueprint)
    basics.apply(blueprint)
    for option in options.used:
        option.apply(blueprint)
    for option in options.used:
        option.follow(blueprint)
    return blueprint
