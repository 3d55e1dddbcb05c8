"""The benchmark's models, each written twice: for pepa, and by hand in the PRISM language."""

from collections.abc import Callable
from typing import NamedTuple


class Benchmark(NamedTuple):
    """The PRISM model's reward "measure" is the value at `key` in the JSON of `pepa solve`."""

    suffix: str
    text: str
    prism: str
    key: tuple[str, ...]


def _prism(lines: list[str], reward: str) -> str:
    return "\n".join(["ctmc", *lines, f'rewards "measure" {reward}; endrewards', ""])


def workshop(machines: int) -> Benchmark:
    """Different machines share a mechanic: many dimensions, and quick mixing."""
    numbers = range(1, machines + 1)
    pepa = [f"Up{n} = (wear, {0.004 * n:.3f}).Broken{n}; Broken{n} = (mend{n}, T).Up{n};" for n in numbers]
    pepa += [
        f"Before{n} = (mend{n}, 1.0).Before{n % machines + 1} + (pass, 0.7).Before{n % machines + 1};" for n in numbers
    ]
    pepa.append(f"({' || '.join(f'Up{n}' for n in numbers)}) <{', '.join(f'mend{n}' for n in numbers)}> Before1")
    onwards = f"(place'=mod(place,{machines})+1)"
    prism = ["module shop", f"place : [1..{machines}];", *(f"broken{n} : bool;" for n in numbers)]
    prism += [f"[] !broken{n} -> {0.004 * n:.3f} : (broken{n}'=true);" for n in numbers]
    prism += [f"[] broken{n} & place={n} -> 1 : (broken{n}'=false) & {onwards};" for n in numbers]
    prism += [f"[] true -> 0.7 : {onwards};", "endmodule"]
    return Benchmark(".pepa", "\n".join(pepa), _prism(prism, "broken1 : 1"), ("population", "Broken1"))


def line(places: int) -> Benchmark:
    """A nearly balanced production line with three buffers: slow mixing."""
    stages = (
        ("Cut", "feed", "0.98", "cut", 1.02),
        ("Weld", "cut", "T", "weld", 1.0),
        ("Paint", "weld", "T", "paint", 1.04),
    )
    pepa = [
        f"{name}{n} = "
        + " + ".join(
            [f"({enter}, {pace}).{name}{n + 1}"] * (n < places) + [f"({leave}, {rate}).{name}{n - 1}"] * (n > 0)
        )
        + ";"
        for name, enter, pace, leave, rate in stages
        for n in range(places + 1)
    ]
    prism = [
        f"module line a : [0..{places}]; b : [0..{places}]; c : [0..{places}];",
        f"[] a<{places} -> 0.98 : (a'=a+1);",
        f"[] a>0 & b<{places} -> 1.02 : (a'=a-1) & (b'=b+1);",
        f"[] b>0 & c<{places} -> 1.0 : (b'=b-1) & (c'=c+1);",
        "[] c>0 -> 1.04 : (c'=c-1); endmodule",
    ]
    return Benchmark(
        ".pepa",
        "\n".join([*pepa, "Cut0 <cut> Weld0 <weld> Paint0"]),
        _prism(prism, "c=0 : 1"),
        ("population", "Paint0"),
    )


def clinic(patients: int, doctors: int) -> Benchmark:
    """Two arrays, with the minimum rule between them."""
    pepa = f"""Well = (sicken, 0.05).Queuing; Queuing = (consult, 1.5).Resting; Resting = (recover, 0.4).Well;
Free = (consult, 2.0).Writing + (leave, 0.02).Away; Writing = (file, 3.0).Free; Away = (return, 0.15).Free;
Well[{patients}] <consult> Free[{doctors}]"""
    prism = [
        f"formula well = {patients} - queuing - resting; formula free = {doctors} - writing - away;",
        f"module clinic queuing : [0..{patients}]; resting : [0..{patients}];",
        f"writing : [0..{doctors}]; away : [0..{doctors}];",
        "[] well>0 -> 0.05*well : (queuing'=queuing+1);",
        "[] queuing>0 & free>0 -> min(1.5*queuing, 2*free) :",
        "   (queuing'=queuing-1) & (resting'=resting+1) & (writing'=writing+1);",
        "[] resting>0 -> 0.4*resting : (resting'=resting-1);",
        "[] writing>0 -> 3*writing : (writing'=writing-1);",
        "[] free>0 -> 0.02*free : (away'=away+1);",
        "[] away>0 -> 0.15*away : (away'=away-1); endmodule",
    ]
    return Benchmark(".pepa", pepa, _prism(prism, "true : queuing"), ("population", "Queuing"))


def generators(groups: int, required: int, crews: int, failure_rate: float) -> Benchmark:
    """A standby spec with pairs of units. In PRISM, q counts a group's waiting units and m those in repair."""
    rates = [(failure_rate * (1 + g / 4), failure_rate / 5, 0.04 + 0.01 * g) for g in range(groups)]
    spec = f"{required}\n{crews}\n" + "".join(f"{hot!r}, {warm!r}, {mend!r}, 2\n" for hot, warm, mend in rates)
    every = range(groups)
    prism = [f"formula good{g} = 2 - q{g} - m{g};" for g in every]
    prism += [
        f"formula used{g} = min(good{g}, max(0, {required}{''.join(f' - good{h}' for h in range(g))}));" for g in every
    ]
    prism += [
        f"formula {name} = {' + '.join(f'{part}{g}' for g in every)};"
        for name, part in (("good", "good"), ("busy", "m"), ("queue", "q"))
    ]
    prism += ["module plant", *(f"q{g} : [0..2]; m{g} : [0..2];" for g in every)]
    for g, (hot, warm, mend) in enumerate(rates):
        fails = f"good>={required} & good{g}>0 -> used{g}*{hot!r} + (good{g}-used{g})*{warm!r}"
        prism += [f"[] busy<{crews} & {fails} : (m{g}'=m{g}+1);", f"[] busy={crews} & {fails} : (q{g}'=q{g}+1);"]
        prism.append(f"[] m{g}>0 & queue=0 -> m{g}*{mend!r} : (m{g}'=m{g}-1);")
        for h in every:
            is_next = " & ".join([f"q{h}>0", *(f"q{earlier}=0" for earlier in range(h))])
            handover = f" & (m{g}'=m{g}-1) & (m{h}'=m{h}+1)" if h != g else ""
            prism.append(f"[] m{g}>0 & {is_next} -> m{g}*{mend!r} : (q{h}'=q{h}-1){handover};")
    return Benchmark(".txt", spec, _prism([*prism, "endmodule"], f"good<{required} : 1"), ("unavailability",))


def kanban(cards: int) -> Benchmark:
    """Four cells with rework, the middle two in parallel. The rates are Ciardo and Tilgner's (1996)."""
    cells = (("take", "split", 0.36, 0.84), ("split", "merge", 0.42, 0.98), ("split", "merge", 0.39, 0.91))
    transfers = {"take": 1.0, "split": 0.4, "merge": 0.5, "ship": 0.9}
    pepa, prism = [f"Belt = {' + '.join(f'({name}, {rate}).Belt' for name, rate in transfers.items())};"], []
    for n, (enter, leave, fault, success) in enumerate((*cells, ("merge", "ship", 0.33, 0.77))):
        pepa += [
            f"Card{n} = ({enter}, T).Part{n}; Part{n} = (fault, T).Flawed{n} + (finish, T).Done{n};",
            f"Flawed{n} = (rework, T).Part{n}; Done{n} = ({leave}, T).Card{n};",
            f"Tool{n} = (fault, {fault}).Tool{n} + (finish, {success}).Tool{n} + (rework, 0.3).Tool{n};",
            f"Cell{n} = Card{n}[{cards}] <fault, finish, rework> Tool{n};",
        ]
        prism += [
            f"module cell{n} part{n} : [0..{cards}]; flawed{n} : [0..{cards}]; done{n} : [0..{cards}];",
            f"[{enter}] part{n}+flawed{n}+done{n}<{cards} -> (part{n}'=part{n}+1);",
            f"[] part{n}>0 -> {fault} : (part{n}'=part{n}-1) & (flawed{n}'=flawed{n}+1);",
            f"[] part{n}>0 -> {success} : (part{n}'=part{n}-1) & (done{n}'=done{n}+1);",
            f"[] flawed{n}>0 -> 0.3 : (flawed{n}'=flawed{n}-1) & (part{n}'=part{n}+1);",
            f"[{leave}] done{n}>0 -> (done{n}'=done{n}-1); endmodule",
        ]
    pepa.append(f"(Cell0 <split> (Cell1 <split, merge> Cell2) <merge> Cell3) <{', '.join(transfers)}> Belt")
    prism += ["module belt", *(f"[{name}] true -> {rate} : true;" for name, rate in transfers.items()), "endmodule"]
    return Benchmark(".pepa", "\n".join(pepa), _prism(prism, "true : part0"), ("population", "Part0"))


def polling(stations: int) -> Benchmark:
    """A server that polls far faster than it serves. The rates are Ibe and Trivedi's (1990)."""
    pepa, prism = [], [f"module polling place : [0..{stations - 1}]; serving : bool;"]
    prism += [f"asks{n} : bool;" for n in range(stations)]
    for n in range(stations):
        onwards = (n + 1) % stations
        pepa += [
            f"Quiet{n} = (ask, 1/{stations}).Asking{n} + (miss{n}, T).Quiet{n};",
            f"Asking{n} = (hit{n}, T).(serve{n}, T).Quiet{n};",
            f"Poll{n} = (miss{n}, 200).Poll{onwards} + (hit{n}, 200).(serve{n}, 1).Poll{onwards};",
        ]
        prism += [
            f"[] !asks{n} -> 1/{stations} : (asks{n}'=true);",
            f"[] place={n} & !serving -> 200 : (serving'=asks{n}) & (place'=asks{n} ? {n} : {onwards});",
            f"[] place={n} & serving -> 1 : (serving'=false) & (asks{n}'=false) & (place'={onwards});",
        ]
    pepa.append(f"({' || '.join(f'Quiet{n}' for n in range(stations))}) <*> Poll0")
    return Benchmark(".pepa", "\n".join(pepa), _prism([*prism, "endmodule"], "!asks0 : 1"), ("population", "Quiet0"))


def cluster(size: int) -> Benchmark:
    """Two banks of workstations and their network share a repairer. Rates of Haverkort, Hermanns and Katoen (2000)."""
    kinds = [(size, 500, 2.0)] * 2 + [(1, 4000, 0.25)] * 2 + [(1, 5000, 0.125)]
    pepa, prism = [], [f"module cluster job : [0..{len(kinds)}];"]
    prism += [f"lost{n} : [0..{units}];" for n, (units, _, _) in enumerate(kinds, 1)]
    for n, (units, life, repair) in enumerate(kinds, 1):
        pepa.append(f"Up{n} = (fail, 1/{life}).(inspect{n}, T).(repair{n}, T).Up{n};")
        prism += [
            f"[] lost{n}<{units} -> ({units}-lost{n})/{life} : (lost{n}'=lost{n}+1);",
            f"[] job=0 & lost{n}>0 -> 10 : (job'={n});",
            f"[] job={n} -> {repair} : (job'=0) & (lost{n}'=lost{n}-1);",
        ]
    jobs = (f"(inspect{n}, 10).(repair{n}, {repair}).Idle" for n, (_, _, repair) in enumerate(kinds, 1))
    arrays = (f"Up{n}[{units}]" for n, (units, _, _) in enumerate(kinds, 1))
    pepa += [f"Idle = {' + '.join(jobs)};", f"({' || '.join(arrays)}) <*> Idle"]
    return Benchmark(".pepa", "\n".join(pepa), _prism([*prism, "endmodule"], "job=0 : 1"), ("population", "Idle"))


def pools(size: int) -> Benchmark:
    """Three pools whose paces span four orders of magnitude."""
    rates = {"Job": (10, 20), "Link": (0.01, 0.5), "Disk": (0.001, 0.1)}
    pepa = [f"{n} = (stop, {off}).{n}Off; {n}Off = (resume, {on}).{n};" for n, (off, on) in rates.items()]
    pepa += ["Watch = (stop, T).Watch;", f"({' || '.join(f'{n}[{size}]' for n in rates)}) <stop> Watch"]
    prism = [
        f"module {n}s {n}Off : [0..{size}]; [] {n}Off<{size} -> {off}*({size}-{n}Off) : ({n}Off'={n}Off+1);"
        f" [] {n}Off>0 -> {on}*{n}Off : ({n}Off'={n}Off-1); endmodule"
        for n, (off, on) in rates.items()
    ]
    return Benchmark(".pepa", "\n".join(pepa), _prism(prism, "true : DiskOff"), ("population", "DiskOff"))


def named_clients(count: int) -> str:
    """Clients of one server that differ only in name, so that nearly all states lump."""
    lines = [f"Think{n} = (ask, 0.1).Wait{n}; Wait{n} = (reply, T).Think{n};" for n in range(count)]
    lines.append("Ready = (reply, 3).Busy; Busy = (log, 5).Ready;")
    return "\n".join([*lines, f"({' || '.join(f'Think{n}' for n in range(count))}) <reply> Ready"])


def stages(count: int) -> str:
    """A plant of pairs in series, no two alike."""
    return "".join(
        f'[[block]]\nname = "S{n}"\nunits = 2\nmttf = {500 + 7 * n}\nmttr = 10\nunit_cost = {1000 + 733 * n % 997}\n'
        for n in range(count)
    )


def fleet(times: int) -> str:
    """The 32 generators of IEEE RTS-79, so many times over, against 364 daily peaks of our own."""
    kinds = [(5, 12, 2940, 60), (4, 20, 450, 50), (6, 50, 1980, 20), (4, 76, 1960, 40), (3, 100, 1200, 50)]
    kinds += [(4, 155, 960, 40), (3, 197, 950, 50), (1, 350, 1150, 100), (2, 400, 1100, 150)]
    peaks = [times * (2850 - 3.5 * day) for day in range(364)]
    blocks = (
        f'[[block]]\nname = "G{n}"\nunits = {units * times}\ncapacity = {size}\nmttf = {mttf}\nmttr = {mttr}\n'
        for n, (units, size, mttf, mttr) in enumerate(kinds)
    )
    return "".join([f'demand = {peaks}\noutput = "{" + ".join(f"G{n}" for n in range(len(kinds)))}"\n', *blocks])


def teamed_pairs(count: int) -> str:
    """Unlike pairs in series that share two crews. On average, their units are failed 0.03% of the time."""
    blocks = []
    for n in range(count):
        mttr, share = 5 + n / 2, 3e-4 * (0.5 + n * 7 % count / (count - 1))
        blocks.append(f'[[block]]\nname = "S{n}"\nteam = "T"\nunits = 2\nmttf = {mttr / share:.0f}\nmttr = {mttr}\n')
    return "".join(['[[team]]\nname = "T"\ncrews = 2\n', *blocks])


def _unit(name: str, number: int, team: int | None = None) -> str:
    """One of many units, no two of which are alike."""
    served = "" if team is None else f'team = "Team{team}"\n'
    return f'[[block]]\nname = "{name}"\nmttf = {6000 + 110 * number}\nmttr = {6 + number * 5 % 19}\n{served}'


def duplexes(count: int, teams: int = 0) -> str:
    """Pairs of single blocks in series. With `teams`, those take turns to serve a pair, each with one crew."""
    works = " and ".join(f"(Duty{n} or Twin{n})" for n in range(count))
    crews = (f'[[team]]\nname = "Team{n}"\ncrews = 1\n' for n in range(teams))
    names = (f"{role}{n}" for n in range(count) for role in ("Duty", "Twin"))
    units = (_unit(name, at, at // 2 % teams if teams else None) for at, name in enumerate(names))
    return "".join([f'works = "{works}"\n', *crews, *units])


def series_with_one_crew(count: int) -> str:
    return "".join(['[[team]]\nname = "Team0"\ncrews = 1\n', *(_unit(f"Unit{n}", n, 0) for n in range(count))])


def tested_votes(count: int) -> str:
    """Unlike 1oo2 votes in series, which are tested monthly, quarterly and yearly in turn."""
    keys = 'system = "voting"\nchannels = 2\nrequired = 1\nmttr = 12\nbeta = 0.1\n'
    intervals = [730 * (1, 3, 12)[n % 3] for n in range(count)]
    return "".join(
        f'[[block]]\nname = "Loop{n}"\n{keys}mttf = {200_000 + 15_000 * n}\ntest_interval = {interval}\n'
        for n, interval in enumerate(intervals)
    )


def unlike_groups(count: int, units: int, spares: int, odds: float) -> str:
    """A table of groups with a crew for every unit. On average, a unit fails `odds` times as fast as it is repaired."""
    rows = [f"k = {count * units - spares}", "failure rate, repair rate, units"]
    for n in range(count):
        repair = 0.05 + 0.15 * n / count
        rows.append(f"{repair * odds * (0.4 + 1.2 * (n * 7 % count) / count):.3g}, {repair:.3g}, {units}")
    return "\n".join(rows)


def long_text(states: int) -> str:
    """One queue, written out as a generator would write it."""
    lines = [
        f"Queue{n} = (arrive, {1 + n % 7 / 10}).Queue{min(n + 1, states - 1)} + (serve, 2 * mu).Queue{max(n - 1, 0)};"
        for n in range(states)
    ]
    return "\n".join(["mu = 1.5;", *lines, "Queue0"])


STANDARD: dict[str, Callable[[], Benchmark]] = {
    "workshop": lambda: workshop(16),
    "line": lambda: line(59),
    "clinic": lambda: clinic(160, 7),
    "generators": lambda: generators(9, 4, 3, 0.02),
    "generators-rare": lambda: generators(8, 5, 3, 0.0002),
    "kanban": lambda: kanban(4),
    "polling": lambda: polling(15),
    "cluster": lambda: cluster(128),
}
LARGE: dict[str, Callable[[], Benchmark]] = {
    "workshop-large": lambda: workshop(19),
    "generators-large": lambda: generators(11, 4, 3, 0.02),
}
