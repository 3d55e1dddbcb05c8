"""One plant, in the words, units and layouts of many engineers."""

import pytest

import pepa
from tests.compiler.tables.readings import is_read_as

COUNTS = "k = 3\nr = 2\n"
HEADER = "name,MTTF,standby MTTF,MTTR,units\n"
TIMES = "A,5000,10000,20,2\nB,1000,2000,40,2\n"
TABLE = COUNTS + HEADER + TIMES
IN_HOURS = "name,MTTF (h),standby MTTF (h),MTTR (h),units\n" + TIMES
RATES = "A,0.0002,0.0001,0.05,2\nB,0.001,0.0005,0.025,2\n"
YEARLY = "A,1.752,0.876,20,2\nB,8.76,4.38,40,2\n"
PER_MILLION = "A,200,100,20,2\nB,1000,500,40,2\n"
NO_STANDBY = "name,MTBF,MTTR,units\nA,5000,20,2\nB,1000,40,2\n"


def plant(standby=0.5):
    return [(1 / 5000, standby / 5000, 1 / 20, 2), (1 / 1000, standby / 1000, 1 / 40, 2)]


def read(text, **settings):
    return pepa.parse(text, "brief", settings=settings)


def with_column(title, first, second, table=HEADER + TIMES):
    cells = (title, first, second)
    return COUNTS + "".join(f"{line},{cell}\n" for line, cell in zip(table.splitlines(), cells, strict=True))


def headed(rows, headers, shape="{}"):
    return [COUNTS + shape.format(header.strip()) + "\n" + rows for header in headers.strip().splitlines()]


HEADINGS = [
    *headed(
        TIMES,
        """
        Equipment,MTBF [hrs],MTBF standby [hrs],MTTR [hrs],Qty.
        Tag No.,Mean time to failure (hours),Mean time to failure in standby (hours),Mean time to repair,No. of units
        Item,Running MTBF,Dormant MTBF,Mean down time,Number installed
        Asset,mttf_h,standby_mttf_h,mttr_h,n_units
        Description,MTBF (operating hours),MTBF (standby hours),Repair time (hrs),No. off
        Component,"MTTF, h","Standby MTTF, h","MTTR, h",Count
        Group,MTTF/h,MTTF standby/h,MTTR/h,N
        Subsystem,M.T.B.F.,Standby M.T.B.F.,M.T.T.R.,QTY
        Name,Avg. hours to failure,Avg. hours to failure (standby),Avg. repair duration (h),# units
        Pump,MTTF_op,MTTF_sb,MTTR,Nos.
        System,1/λ (h),1/λs (h),1/μ (h),n
        Model,MTBF (h),Cold standby MTBF (h),Active repair time (h),Quantity (pcs)
        LRU,MTBF (hr),Storage MTBF (hr),MTTR (hr),Qty per system
        Bezeichnung,MTBF [h],MTBF Bereitschaft [h],Reparaturdauer [h],Anzahl
        Équipement,MTBF (heures),MTBF en veille (heures),MTTR (heures),Quantité
        Equipo,MTBF (horas),MTBF en espera (horas),Tiempo de reparación (horas),Cantidad
        Name,Time between breakdowns (h),Time between breakdowns on standby (h),Outage duration (h),Units installed
        Name,mttfHours,standbyMttfHours,mttrHours,unitCount
        Name,Hours to fail,Hours to fail when off,Hours to fix,Units
        Name,MTTF (h),Backup MTTF (h),Recovery time (h),Replicas
        Name,MTTF_a,MTTF_sb,Mean time to recovery,Number in group
        Name,Online MTBF,Offline MTBF,Rebuild time (h),Disks
        Name,MTBF,Quiescent MTBF,Outage (h),Qty
        Name,Mean uptime (h),Standby uptime (h),Mean downtime per failure (h),Units
        """,
    ),
    *headed(
        RATES,
        """
        Group,λ [h⁻¹],λ_s [h⁻¹],µ [h⁻¹],n
        id,fail_rate,standby_fail_rate,repair_rate,count
        Type,Failures/hr,Standby failures/hr,Repairs/hr,Units
        Type,failures,standby failures,repairs,units
        Type,Failure rate λ,Standby failure rate λ',Repair rate μ (1/MTTR),Size N
        Type,Failure rate (running),Failure rate (not running),Service rate,Qty
        组,失效率,贮备失效率,修复率,数量
        """,
    ),
    *headed(
        YEARLY,
        """
        failures per year,standby failures per year,hours to repair
        Annual failure rate,Annual standby failure rate,MTTR hrs
        Failure frequency [1/a],Standby failure frequency [1/a],MDT [h]
        Failure rate (occ/yr),Standby failure rate (per unit-year),Repair time (h/failure)
        """,
        "Name,{},Qty",
    ),
    *headed(
        PER_MILLION,
        """
        Failure rate (per 10^6 h),Standby failure rate (1E-6/h)
        λ (FPMH),λ standby (×10⁻⁶/h)
        Failures per million hours,Standby failure rate [f/Mh]
        """,
        "Name,{},MTTR (h),Qty",
    ),
]
LABELS = [
    "Minimum units needed,3\nNumber of repair teams,2\n",
    "Cooling water\nPrepared by,QA,2024-03-01\n\nPumps required (k),3\nMaintenance crews (r),2\n\n",
    "Need 3 of 4\n2 repair crews\n",
    "Parameter,Value\nk,3\nn,4\nr,2\n\n",
    "Configuration: 3oo4\nRepairmen: 2\n",
    "Duty units,3\nFitters on shift,2\n",
    "k,3,units that must work\nr,2,repair crews\n",
    "Project,4711\nRev,2\nMin. working,3\nSimultaneous repairs,2\n",
    "2 # crews\n3 # required\n",
    "3 out of 4, 2 crews\n",
    "K-out-of-N: 3\nRepair crews: 2\n",
    "E-101 failure data\nk = 3 pumps\nr = 2\n",
    "Benötigt;3\nReparaturteams;2\n",
]
FOOTERS = [
    "Total,,,,4\n",
    "TOTAL UNITS,4\n",
    ",,,,4\n",
    "Sum,6000,12000,60,4\n",
    "Note: MTTR includes 2 h of travel\n",
    "\nAll times in hours.\n",
    "\nChecked by,QA,12/03/2024\n",
    "\nNotes\n1. Data from site logs 2019-2023\n2. Pumps are tested monthly\n",
]
LAYOUTS = [
    HEADER + TIMES + "\n" + COUNTS,
    COUNTS + "| Name | MTTF | Standby MTTF | MTTR | N |\n|:-|-:|-:|-:|-:|\n|A|5000|10000|20|2|\n|B|1000|2000|40|2|",
    COUNTS + "Name    MTTF (h)  Standby MTTF (h)  MTTR  N\nPump 1  5000  10000  20  2\nPump 2  1000  2000  40  2",
    COUNTS + HEADER + 'A,"5,000","10,000",20,2\nB,"1,000","2,000",40,2\n',
    COUNTS + HEADER.replace(",", ";") + "A;5.000,0;10 000;20,0;2\nB;1.000,0;2 000;40,0;2\n",
    COUNTS + HEADER + "A,5 kh,10000h,20:00:00,2x\nB,1000 hrs,2000 hrs,2400 min,2 off\n",
    COUNTS + ",MTTF,,MTTR,Units\nName,active,standby,,\n" + TIMES,
    COUNTS + HEADER + "Unit,hours,hours,hours,pcs\n" + TIMES,
    COUNTS + "Parameter,Unit,A,B\nMTTF,h,5000,1000\nStandby MTTF,h,10000,2000\nMTTR,min,1200,2400\nQty,-,2,2\n",
    COUNTS + "," + HEADER + "0,A,5000.0,10000.0,20.0,2\n1,B,1000.0,2000.0,40.0,2\n",
    COUNTS + "Failure rates per million hours; repair times in hours\nName,λ,λ',MTTR,Qty\n" + PER_MILLION,
    COUNTS + "Name,Failure rate*,Standby failure rate*,MTTR (h),Qty\n" + YEARLY + "* per year\n",
    COUNTS + "Name,Failure rate,Standby failure rate,MTTR,Qty\nA,2×10⁻⁴,1.0E-04,20,2\nB,1/1000,1/2000,40,2\n",
    "Name,MTTF,Standby MTTF,MTTR,Qty,Required,Crews\nA,5000,10000,20,2,3,2\nB,1000,2000,40,2,,\n",
    "Name,MTTF,Standby MTTF,MTTR,Qty,,k,3\nA,5000,10000,20,2,,r,2\nB,1000,2000,40,2\n",
    COUNTS + "MTTF kh\nMTTR hrs\n" + HEADER + "A,5,10,20,2\nB,1,2,40,2\n",
    "3\n2\n5000 h,0.0001/h,20 h,2\n1000 h,0.0005/h,40 h,2\n",
    COUNTS + "Name\tN\tMTTR\tMTBF\tIdle MTBF\tSource\nA\t2\t20\t5 000\t10 000\trev 2 2019\nB\t2\t40\t1 000\t2 000\tx",
    COUNTS + "Name,FPMH,Standby failure rate (FPMH),MTTR (h),Qty\n" + PER_MILLION,
    COUNTS + "Name,MTTF,Standby MTTF,MTTR,Time unit,Qty\nA,5000,10000,20,h,2\nB,60000,120000,2400,min,2\n",
    COUNTS + "Name,MTTF (k hrs),Standby MTTF (kh),MTTR (h),Qty\nA,5,10,20,2\nB,1,2,40,2\n",
    COUNTS + "Name,AFR (%),Standby MTTF (h),MTTR (h),Qty\nA,175.2,10000,20,2\nB,876,2000,40,2\n",
    with_column("Installed", 2011, 2015),
    with_column("Availability", "99.6%", "96.2%"),
    with_column("Unit cost ($)", '"$12,000"', '"$8,000"'),
    with_column("Comments", "overhauled every 2 years", '"old, replace in 2027"'),
    with_column("MTTF (years)", 0.57, 0.114, IN_HOURS),
    COUNTS + "name,λ (1/year),MTTF (h),standby MTTF (h),MTTR (h),N\nA,1.75,5000,10000,20,2\nB,8.8,1000,2000,40,2",
]


@pytest.mark.parametrize(
    "text", [*HEADINGS, *(each + HEADER + TIMES for each in LABELS), *(TABLE + each for each in FOOTERS), *LAYOUTS]
)
def test_an_ordinary_table_is_read(text):
    assert is_read_as(read(text), 3, 2, plant())


@pytest.mark.parametrize(
    ("text", "standby"),
    [
        (COUNTS + NO_STANDBY, 1),
        (with_column("Rating (kW)", 75, 75, NO_STANDBY), 1),
        (with_column("Standby type", "Cold", "cold", NO_STANDBY), 0),
        (COUNTS + "Standby: cold\n" + NO_STANDBY, 0),
        ("3\n2\n0.0002,cold,0.05,2\n0.001,cold,0.025,2\n", 0),
    ],
)
def test_standby_is_hot_unless_it_is_said_to_be_cold(text, standby):
    assert is_read_as(read(text), 3, 2, plant(standby))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TABLE + "MTTR is in days\n", "has no unit"),
        (TABLE.replace("MTTF", "MTTF (years)"), "has no unit"),
        (TABLE.replace("MTTF", "MTTF in a"), "has no unit"),
        (TABLE.replace("MTTR", "MTTR (working days)"), "`working days`"),
        (TABLE.replace("MTTR", "MTTR (man-hours)"), "`man`"),
        (TABLE.replace("MTTR", "Downtime (h/yr)"), "not understood"),
        (TABLE.replace("MTTR", "Median repair time"), "`Median`"),
        (TABLE.replace("MTTR", "Time between repairs"), "between repairs"),
        (TABLE.replace(",MTTF", ",Service life (h)"), "Service life"),
        (TABLE.replace(",MTTF", ",Operating hours"), "Operating hours"),
        (TABLE.replace(",MTTF", ",MTTF (cycles)"), "`cycles`"),
        (TABLE.replace(",MTTF", ",λ (per 106 h)"), "superscript"),
        (COUNTS + "name,Failures,MTTR,units\nA,3,20,4\n", "not clear"),
        (TABLE.replace(",20,", ",16-24,"), "16-24"),
        (TABLE.replace(",10000,", ",n/a,"), "`cold`"),
        (TABLE.replace("5000", "5.000"), "ambiguous"),
        (TABLE + "C,tbd,tbd,tbd,1\n", "not a number"),
        (TABLE + "\nC,,,,1\n", "missing"),
        (TABLE + "Total,,,,5\n", "total"),
        (TABLE + "Site average,3000,6000,30,2\n", "may be a group"),
        (TABLE + "\nModel,1000,,,2\n", "missing"),
        (TABLE + "\nRepairs are quoted in shifts\n", "not clear"),
        (TABLE + "\nValues in '000s\n", "not clear"),
        (TABLE.replace("MTTF", "MTTF (k)"), "`k`"),
        (TABLE.replace("B,", "#2 pump,"), "start the name with a letter"),
        (TABLE.replace("B,", "% valve,"), "a group's name"),
        (with_column("Required", 1, 1), "each group"),
        (with_column("In use", "yes", "no"), "does not count"),
        (with_column("MTTF (years)", 0.57, 0.2, IN_HOURS), "differ"),
        (with_column("Redundancy", "passive", "passive", NO_STANDBY), "`passive`"),
        (COUNTS + "Warm standby\n" + NO_STANDBY, "no standby column"),
        (COUNTS + "name,MTTF,MTTR,units\nA,5000,cold,4\n", "not a number"),
        (TABLE.replace("5000", "inf"), "not a number"),
        (COUNTS + "MTTF = 5000\nMTTR = 20\nunits = 2\n" * 2, "twice"),
        ("k = 3\nOne repair at a time\n" + HEADER + TIMES, "does not give r"),
        ("k = 3\nCrew size,2\n" + HEADER + TIMES, "does not give r"),
        (TABLE.replace("MTTR", "MTTR (j)"), "`j`"),
        (TABLE.replace("MTTR", "mttr_a"), "`a`"),
        (TABLE.replace(",MTTF", ",mttf_a"), "active, or years"),
        (TABLE.replace(",MTTF", ",Breakdown hours"), "Breakdown hours"),
        (TABLE.replace(",MTTF", ",n x λ"), "n x λ"),
        ("MTTR mins\n" + TABLE, "has no unit"),
        ("λ E-6\n" + COUNTS + RATES, "not clear"),
        (TABLE.replace("r = 2", "r = 2 per group"), "all groups together"),
        (TABLE.replace("k = 3", "Required,3,MW"), "all groups together"),
        (TABLE.replace("k = 3", "k > 3"), "does not give k"),
        (TABLE.replace("k = 3", "3-out-of-4:F"), "does not give k"),
        ("k = 3\nSingle repair crew\n" + HEADER + TIMES, "does not give r"),
        ("Need 3 of 4 pumps; one repair crew\n" + HEADER + TIMES, "does not give r"),
        (with_column("Notes", "one fitter", "").replace("r = 2\n", ""), "does not give r"),
        (TABLE + "All pumps,2500,5000,25,4\n", "may be a group"),
        (TABLE + "Cooling,3000,6000,30,4\n", "may be a group"),
        (TABLE + ",hours,hours,days,\n", "just under the header"),
        (TABLE.replace("B,", "~~B~~,"), "struck through"),
        (with_column("Duty", 1, 2), "give no k"),
        (COUNTS + "name,MTTF,MTTR,Liczba\nA,5000,20,2\nB,1000,40,2\n", "`Liczba`"),
        ("k = 3\nPeople,2\n" + HEADER + TIMES, "does not give r"),
    ],
)
def test_what_might_change_a_number_is_never_passed_over(text, words):
    with pytest.raises(pepa.InputError) as caught:
        read(text)
    assert words in " ".join(str(caught.value).split())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TABLE + "# C,3000,6000,10,1\n", "a comment"),
        (TABLE + "Average,3000,6000,30,2\n", "sums up"),
        (TABLE + "\nC,same as B\n", "not used"),
        (TABLE + "\nCoverage 95%\n", "not used"),
        (TABLE.replace("5000", '"5,000"'), "thousands"),
        (TABLE.replace("A,", "G2,"), "this row is G1"),
        (TABLE.replace("k = 3", "k = 3 of 5"), "speaks of 5 units"),
        (TABLE.replace("r = 2", "Crews,2,days only"), "`days only` is not used"),
        (TABLE.replace(",MTTF", ",Fleet MTBF"), "for each unit"),
        ("Times in days\n" + COUNTS + IN_HOURS, "keep the units"),
        ("All pumps in series\n" + TABLE, "not used"),
        (TABLE + "Note: add 48 h to each repair\n", "not used"),
        (TABLE + "Note: allow two days for parts\n", "not used"),
        (with_column("Notes", "", "cold standby"), "not used"),
        (with_column("Notes", "", "decommissioned in May"), "not used"),
        (TABLE.replace("B,", "B (removed),"), "not used"),
        (TABLE.replace("B,", "B (x3),"), "not used"),
        (TABLE.replace("A,", "Chiller,").replace("B,", "Pump,"), "one pool"),
        (TABLE.replace("A,", "Best case,").replace("B,", "Worst case,"), "one pool"),
        (TABLE.replace("k = 3", "Required of each,3"), "one pool"),
        (TABLE.replace("r = 2", "Repair crew,2 persons"), "counts persons"),
        (COUNTS + "name,λ,λD,μ,units\n" + RATES, "dangerous"),
        (COUNTS + "Name,Failures per year,Standby failures per year,Downtime (h),Qty\n" + YEARLY, "per failure"),
        (TABLE.replace("name", "Subsystem"), "one pool"),
        ("One repairman\n" + TABLE, "not used"),
        (with_column("Redundancy", "2N", "2N"), "not used"),
        (with_column("Maintenance cost per unit", 5, 7), "not used"),
        (with_column("Total failure rate", 4e-4, 2e-3), "not used"),
        (with_column("Repair manhours", 30, 90), "not used"),
        (with_column("Capacity", "50%", "100%"), "not used"),
        (with_column("Priority", 2, 1), "not used"),
        ("Crew size,3\n" + TABLE, "not used"),
        (with_column("Duty cycle", "50%", "100%"), "not used"),
        (with_column("Repairable?", "yes", "no"), "not used"),
        (with_column("Notes", "", "not repairable"), "not used"),
        ("preemptive = true\n" + TABLE, "not used"),
        ("system = voting\n" + TABLE, "not used"),
    ],
)
def test_what_is_left_out_or_assumed_is_named(text, words):
    spec = read(text)
    assert is_read_as(spec, 3, 2, plant())
    assert words in pepa.check(spec).to_dict()["diagnostics"][0]["message"]


@pytest.mark.parametrize(
    "remark", ["Non-preemptive repair", "No common cause", "preemptive = false", "# not repairable", "Series 400 pumps"]
)
def test_a_remark_that_agrees_with_the_table_raises_no_warning(remark):
    assert not pepa.check(read(f"{remark}\n{TABLE}")).diagnostics


@pytest.mark.parametrize(
    ("text", "time_unit"),
    [
        (TABLE, None),
        ("Time unit: days\n" + TABLE, "day"),
        (TABLE.replace("MTTF", "MTTF (days)").replace("MTTR", "MTTR (d)"), "day"),
        (TABLE.replace("MTTF", "MTTF (years)").replace("MTTR", "MTTR (days)"), "hour"),
    ],
)
def test_the_unit_of_time_is_the_shared_one_or_else_the_hour(text, time_unit):
    assert read(text).time_unit == time_unit


def test_a_stated_unit_cannot_be_relabelled():
    with pytest.raises(pepa.InputError, match="must stay"):
        pepa.solve(read(TABLE.replace("MTTR", "MTTR (h)")), settings={"time_unit": "day"})


def test_a_name_labels_its_group_and_works_in_settings():
    spec = read(TABLE.replace("A,", "Pump #1.2,"))
    assert [(group.name, group.label) for group in spec.groups] == [("G1", "Pump #1.2"), ("G2", "B")]
    wanted = pepa.solve(read(TABLE.replace("20,2", "20,3"))).unavailability
    assert pepa.solve(spec, settings={"Pump #1.2.units": 3}).unavailability == wanted


def test_crews_may_be_left_out_where_k_has_a_label():
    assert is_read_as(read("k = 3\n" + HEADER + TIMES), 3, None, plant())


@pytest.mark.parametrize(
    ("counts", "settings"), [("", {"required": 3, "crews": 2}), ("3\n", {"crews": 2}), ("r = 2\n", {"required": 3})]
)
def test_settings_supply_what_the_table_lacks(counts, settings):
    assert is_read_as(read(counts + HEADER + TIMES, **settings), 3, 2, plant())


def test_a_last_row_as_large_as_the_others_together_is_still_a_group():
    assert len(read(COUNTS + HEADER + TIMES + "C,2000,4000,30,4\n").groups) == 3


def test_a_column_of_unit_costs_serves_design():
    spec = read(with_column("Unit cost", '"$12,000"', "80.5"))
    assert [group.unit_cost for group in spec.groups] == [12000, 80.5]


@pytest.mark.parametrize(("value", "warnings"), [(2, 1), ("2d", 0)])
def test_a_bare_setting_for_a_column_in_another_unit(value, warnings):
    spec = read(COUNTS + IN_HOURS.replace("MTTR (h)", "MTTR (days)"), **{"A.mttr": value})
    assert ["it is in hours" in each.message for each in pepa.check(spec).diagnostics] == [True] * warnings


def test_tags_that_are_numbers_are_names():
    assert [group.label for group in read(TABLE.replace("A,", "101,").replace("B,", "102,")).groups] == ["101", "102"]
