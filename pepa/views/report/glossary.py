"""The definitions of the figures in a report's tables. Those of a system's own measures come with the measures."""

from __future__ import annotations

import re
from collections.abc import Iterable

from pepa.views.text.layout import Table

_TERMS = {
    "Mean number of units": "Active units run, and standby units are good spares. The failed are in repair, waiting "
    "for a crew or a part, or hidden, which is to say not yet found.",
    "Output": "What the plant can deliver, before it is cut at the demand; and how much of the time it is so.",
    "Cause of downtime": "A share of all the downtime. That of planned outages is what would go if none were planned.",
    "Likeliest down states": "The states in which the system spends most of its downtime, each with its share of it.",
    "Share of lost production": "How much of it would go if the block always delivered in full.",
    "Share of downtime": "How much of it would go if the block never failed: its criticality importance. Such shares "
    "need not add up to 100%.",
    "PFDavg": "Of a block, the mean probability that it is unable to act.",
    "Share of PFDavg": "How much of the function's PFDavg would go if the block never failed. Such shares need not "
    "add up to 100%.",
    "Birnbaum": "The plant's unavailability with the block down, less that with it up: how often the block decides.",
    "What to mend first": "The blocks, by their shares. A block's figures leave out any plan of its outages and any "
    "cause that it has in common with other blocks, which have rows of their own.",
    "Unavailability": "The probability of being down.",
    "Likeliest cut sets": "Least sets of blocks whose being down together takes the plant down, with the probability "
    "that all of a set are down.",
    "Crews idle": "The share of its time that one of the team's crews has no work.",
    "Units waiting": "The mean number of failed units that wait for a crew or a part.",
    "Of them, for parts": "The mean number of those that lack a spare part.",
    "Production availability": "The share of the demand that is expected to be delivered at that time.",
    "Lost production": "The share of the demand that is expected not to be delivered at that time.",
    "Availability": "The probability of being up at that time. At the instant of a test, it is that just after.",
    "Interval availability": "The mean of the availability from time 0 until then.",
    "Interval unavailability": "The mean of the unavailability from time 0 until then.",
    "MTTF": "The mean time from time 0 until the first outage, with tests and repairs going on meanwhile.",
    "1% failed by": "The time by which the first outage has come with that probability; and likewise for the others.",
    "Probability of failing at all": "The probability that there is ever an outage.",
    "Reliability": "R(t), the probability of no outage at all from time 0 until then, however short.",
    "Unreliability": "1 - R(t), the probability of at least one outage by then.",
    "Elasticity": "By how many percent the figure changes when the input is raised by 1%. A mean time, such as an "
    "mttf, has that of its rate with the other sign. Any all_intervals stretches the times of all tests and plans. "
    "An input that is marked with other blocks changes in those too. "
    "A coverage near 100% ranks high, since 1% of it is much of what it misses.",
    "At the given values": "The figure that the rest of this report gives. The other rows are over the draws.",
    "5th percentile": "One draw in twenty gives less; and one in twenty gives more than the 95th.",
    "Sampling error": "A 95% confidence interval for that row, which more draws would narrow.",
    "Share of the spread": "How much of the figure's variance, by rank, the input explains alone.",
    "Share of the draws": "How likely PFDavg is to be in that band or a better one, given the uncertain inputs.",
    "Throughput": "How often the action completes, per unit of time.",
    "Utilisation": "The share of the time that the component is in the local state.",
    "Population": "The mean number of components in the local state.",
    "At least": "With At most, proven bounds on the figure. The chain is too large to solve whole.",
}


def definitions(tables: Iterable[Table]) -> dict[str, str]:
    """Those of the terms that stand in some tables, as a title, a heading or the name of a row."""
    seen: list[str] = []
    for title, header, rows, _ in tables:
        is_by_figure = not header or header[0] in ("", "Figure")
        seen += [title, *header, *(row[0] for row in rows if is_by_figure)]
    terms = (re.split(r" \(|: ", each)[0] for each in seen)
    return {term: _TERMS[term] for term in terms if term in _TERMS}
