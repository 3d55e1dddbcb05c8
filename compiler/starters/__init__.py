"""A commented file to start from, for each kind of input. Each solves as it is."""

from importlib.resources import files

from pepa.support.diagnostics import listing
from pepa.support.errors import InputError

STARTERS = {
    "standby": ("standby.toml", "k of n units, with spares and repair crews"),
    "table": ("table.csv", "the same, for a spreadsheet"),
    "plant": ("plant.toml", "a block diagram of several systems"),
    "safety": ("safety.toml", "a protective function with proof tests"),
    "voting": ("voting.toml", "channels that all run, and vote"),
    "predictive": ("predictive.toml", "a vote that can bridge one more failure"),
    "switched-network": ("switched-network.toml", "a series part, and a spare behind a switch"),
    "model": ("model.pepa", "a model in PEPA"),
}
"""Each kind's file, and what it describes."""

_AS_FOR_LOAD = {"toml": "standby", "brief": "table", "pepa": "model"}


def starter_file(kind: str) -> str:
    if (known := _AS_FOR_LOAD.get(kind, kind)) not in STARTERS:
        raise InputError(f"there is no starter `{kind}`", f"the kinds are {listing(STARTERS, len(STARTERS))}")
    return STARTERS[known][0]


def init(kind: str = "standby") -> str:
    """The text of a commented spec, table or model to start from. `pepa init --help` lists the kinds."""
    return (files(__name__) / starter_file(kind)).read_text(encoding="utf-8")
