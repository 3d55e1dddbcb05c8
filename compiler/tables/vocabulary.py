"""The words of headings and labels, each with what it says. A word that is not here is never passed over."""

from __future__ import annotations

import unicodedata
from enum import Flag, auto


class Sense(Flag):
    FILLER = auto()
    """It cannot change a number."""
    FAILURE = auto()
    REPAIR = auto()
    ACTIVE = auto()
    STANDBY = auto()
    RATE = auto()
    TIME = auto()
    EVENTS = auto()
    """`failures` are a rate, except in `hours between failures`."""
    COUNT = auto()
    NUMBER = auto()
    """A count, or else a serial number."""
    THING = auto()
    THINGS = auto()
    TOTAL = auto()
    NAME = auto()
    NOTE = auto()
    ASIDE = auto()
    """A figure that has no bearing on the states of the system."""
    OPTION = auto()
    """A figure that does bear on them, but has no place in a table."""
    PRIORITY = auto()
    REQUIRED = auto()
    CREWS = auto()


NOTHING = Sense(0)
_EQUIPMENT = """unit component item machine device module channel element asset pump fan generator genset engine
    compressor turbine motor server valve chiller boiler blower transformer train string drive disk node sensor"""

# The second lines are German, French, Spanish, Portuguese, Italian, Dutch, Russian and Chinese.
_WORDS = {
    Sense.FILLER: """of the in at for to a an and or is are as on with when while during until before each every one all
        mean average avg expected estimated est assumed nominal typical constant exponential predicted observed base
        state mode condition value values figure figures data given quoted stated expressed measured shown here below
        above vendor field oreda individual single identical parameter parameters input inputs everything that must be
        system corrective unplanned forced random calendar column columns how i j
        approx elapsed fleet intrinsic inherent generic historical actual calculated datasheet steady
        der die des im bei bis zur zum mittlere betriebs de du la le les en moyen moyenne del el entre medio media di
        da do em van 平均 的 状态""",
    Sense.FAILURE: """failure fail failing fault breakdown hazard
        ausfall storung fehler defaillance panne fallo falla averia falha guasto storing faal отказа 失效 故障""",
    Sense.FAILURE | Sense.EVENTS: """failures fails faults breakdowns trips
        ausfalle ausfallen storungen defaillances pannes fallos fallas averias falhas guasti storingen отказов""",
    Sense.FAILURE | Sense.RATE: "lambda lam λ l fr",
    Sense.FAILURE | Sense.TIME: "mttf mtbf mttfs mtbfs mut ttf tbf life lifetime uptime lebensdauer 寿命",
    Sense.REPAIR: """repair rep restore restoration rebuild renewal fix replace replacement turnaround
        reparatur instandsetzung instandsetzungs reparation reparacion reparo reparacao riparazione reparatie herstel
        восстановления ремонта 修复 维修 修理""",
    Sense.REPAIR | Sense.EVENTS: "repairs reparaturen reparations reparaciones",
    Sense.REPAIR | Sense.RATE: "mu μ",
    Sense.REPAIR | Sense.TIME: "mttr mttrs mdt mrt ttr downtime ausfallzeit ausfalldauer",
    Sense.ACTIVE: """active hot operating operation operational running working duty online service op run
        primary main loaded live
        betrieb aktiv marche fonctionnement activo operacion 工作 运行""",
    Sense.STANDBY: """standby warm dormant idle passive sb stby stdby spare cold backup storage shelf secondary
        unloaded offline quiescent
        reserve bereitschaft bereitschafts attente veille espera reserva attesa резерве 备用 贮备 储备 待机 温""",
    Sense.RATE: """rate rates frequency freq intensity
        raten taux tasa taxa tasso frequentie интенсивность 率""",
    Sense.TIME: """time times duration between
        zeit zeiten dauer abstand zwischen temps duree tiempo tempo tijd duur время 时间 间隔""",
    Sense.COUNT: """n count quantity qty qnty size copies installed many amount pcs pieces multiplicity population
        off nos instances replicas
        anzahl stuck stuckzahl menge quantite qte nb cantidad quantidade quantita aantal antal
        количество 数量 台数 个数""",
    Sense.NUMBER: "number num no nr # nombre numero",
    Sense.THING: f"""{_EQUIPMENT} equipment part lru group grp subsystem station plant
        komponente gruppe equipement groupe equipo grupo gruppo 组 部件 设备""",
    Sense.THINGS: " ".join(word + "s" for word in _EQUIPMENT.split()) + " einheiten unites unidades",
    Sense.TOTAL: "total",
    Sense.NAME: """name id label tag type kind index pos position
        benennung bezeichnung typ nom designation nome naam 名称""",
    Sense.NOTE: """note notes comment comments remark remarks description source sources reference ref manufacturer
        make model supplier location site area date serial owner rev revision version project author page sheet
        checked prepared approved reviewed printed
        bemerkung kommentar quelle remarque remarques notas 备注""",
    Sense.ASIDE: """cost costs price capex opex weight mass availability unavailability reliability rating rated power
        capacity flow head pressure voltage speed efficiency age kw mw kva hp criticality
        kosten preis leistung verfugbarkeit cout prix puissance disponibilite coste precio potencia""",
    Sense.OPTION: """coverage start starting detection diagnostic phase phases erlang beta β ccf common test proof
        inspection switch switching switchover probability prob demand recovery weibull shape delay logistic logistics
        lead waiting mldt spares factor multiplier ratio scale preemptive cycle utilisation utilization""",
    Sense.PRIORITY: "priority prio rank order prioritat priorite prioridad",
    Sense.REQUIRED: """k required require req needed need necessary minimum
        benotigt erforderlich requis requises requeridos requeridas""",
    Sense.CREWS: """r crew crews repairman repairmen repairer repairers facility facilities team teams technician
        technicians fitter fitters mechanic mechanics staff engineers maintainers
        reparateurs equipes monteure cuadrilla cuadrillas brigada brigadas tecnicos squadre ploegen monteurs бригад
        бригады 修理工 维修工""",
}
_SHORTEST_PART = 4  # letters in a part of a compound, so that a long word does not fall into initials
_LONGEST_WORD = 40


def folded(word: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", word.casefold()) if not unicodedata.combining(c))


_SENSES = {folded(word): sense for sense, words in _WORDS.items() for word in words.split()}


def sense_of(word: str) -> Sense:
    """What a word says, also a compound such as `Ausfallrate`; NOTHING if it is not known."""
    word = folded(word)
    if word in _SENSES or len(word) > _LONGEST_WORD:
        return _SENSES.get(word, NOTHING)
    for cut in range(len(word) - 1, 0, -1):
        head, tail = word[:cut], word[cut:]
        if head in _SENSES and _is_part(head) and _is_part(tail) and (rest := sense_of(tail)):
            return _SENSES[head] | rest
    return NOTHING


def _is_part(word: str) -> bool:
    return len(word) >= _SHORTEST_PART or unicodedata.east_asian_width(word[0]) == "W"
