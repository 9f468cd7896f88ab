"""The words that people use in data files: for columns, statuses, units and missing values."""

import re
import unicodedata


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


MISSING = _set("na n/a n.a. nan null none nil missing . - -- – — ? * #n/a <na>") | {""}
INFINITE = _set("inf +inf infinity +infinity ∞ +∞")
YES = _set("1 true t yes y wahr ja vrai oui verdadero si sim")
NO = _set("0 false no n falsch nein faux non falso nao")
FAILED = _set(
    "f d failed failure fail fails event dead death died deceased observed exact uncensored notcensored "
    "broken broke fractured relapse relapsed ausfall ausgefallen defaillance defaillant fallo falla falha"
)
CENSORED = _set(
    "s c + rc censored censor cens censoring rightcensored suspended suspension susp alive survived survivor "
    "surviving running working operating runout unfailed notfailed noevent nofailure withdrawn lost "
    "zensiert censure censurado"
)
LEFT_CENSORED = _set("lc leftcensored")
SUMMARIES = _set(
    "total totals subtotal grandtotal sum mean average avg median "
    "summe gesamt mittelwert somme moyenne suma totale"
)
# These could as well be the name of a unit under test, so they count only beside one of SUMMARIES.
LESSER_SUMMARIES = _set(
    "n count min max minimum maximum range sd std stdev stddev standarddeviation variance"
)

DURATIONS = _set(
    "hours hour hrs hr days day weeks week months month years minutes mins seconds secs cycles cycle "
    "kilocycles revolutions revs miles km kilometres kilometers stunden tage heures jours horas dias"
)
_UNITS = DURATIONS | _set(
    "h s d min sec ms yr yrs m mm cm um μm in g kg n kn pa kpa mpa gpa psi ksi v kv c k "
    "million millions thousand thousands of unit units text code"
)
_TIMES = DURATIONS | _set(
    "time times lifetime lifetimes life lives lifespan duration durations ttf tbf tte futime survtime stime "
    "followup exit mileage strength strengths stress zeit dauer lebensdauer laufzeit temps duree tiempo tempo"
)
_LABELS = _set(
    "id index idx no nr num serial sn unit item specimen sample subject patient case obs observation row "
    "rownames rank order batch lot group arm treatment trt sex gender site name label date unnamed"
)
_TALLIES = _set("n no num number")
_ANY_WORD = (
    ("entry", _set("entry enter entered truncation truncated trunc eintritt")),
    ("lower", _set("lower left lo low lb")),
    ("upper", _set("upper right hi high ub")),
    ("start", _set("start tstart begin from")),
    ("stop", _set("stop tstop end")),
    ("time", _TIMES),
    ("counts", _set("count counts freq frequency frequencies qty quantity anzahl haufigkeit effectif")),
    ("removals", _set("removals removed withdrawals")),
    ("status", _set("status fustat delta statut estado zustand")),
    ("failed", (FAILED | _set("failures events deaths")) - _set("f d")),
)
_WHOLE_NAME = {
    **dict.fromkeys(("t", "survival", "survival time"), "time"),
    **dict.fromkeys(("number", "units", "weight", "weights", "wt"), "perhaps counts"),
    **dict.fromkeys(("d", "e", "outcome", "result", "state"), "perhaps status"),
    "i": "label",
    **dict.fromkeys(("f s", "f or s", "state f or s"), "status"),
    "number in state": "counts",
    "n": "tally",
    "l": "lower",
    "r": "upper",
    "u": "upper",
    "to": "stop",
}


def folded(text: str) -> str:
    """`text` without letter case, accents and stray spaces."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(text.casefold().split())


def keyword(text: str) -> str:
    """A cell as the sets above spell it: "Right-censored." is "rightcensored", and "1.0" is "1"."""
    text = folded(text)
    if number := re.fullmatch(r"(-?[0-9]+)(?:[.,]0*)?(?:e\+?0+)?", text):
        return number[1]
    return text if re.search("[0-9]", text) else re.sub(r"[ _.:-]", "", text) or text


def words(name: str) -> list[str]:
    """The words of a column's name, without what stands in brackets."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name[:200])
    return re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=.)[(\[].*", "", name)))


def meaning(name: str) -> str | None:
    """What a column of this name usually holds, if the name is a known one.

    >>> [meaning(name) for name in ("Time to failure (h)", "entry_age", "is_censored", "colour")]
    ['time', 'entry', 'censored', None]
    """
    parts = words(name)
    found = set(parts)
    if " ".join(parts) in _WHOLE_NAME:
        return _WHOLE_NAME[" ".join(parts)]
    if name.strip() == "#" or found & {"id", "date"}:
        return "label"
    if not found & _TIMES:
        censored = found & (CENSORED | {"suspensions"}) - {"s", "c"}
        if len(parts) > 1 and parts[0] in _TALLIES and parts[1] not in _LABELS:
            return "removals" if censored or "removed" in found else "tally"
        # R's data sets write cens=1 for a failure, and JMP writes censor=1 for a censored unit.
        if found == {"left", "censored"}:
            return "left-censored"
        negated = found & {"not", "non", "left"} and found & (FAILED | CENSORED)
        if found & {"censor", "cens", "censoring"} or negated or (censored and found & FAILED):
            return "two-faced"
        if censored:
            return "censored"
    # "Unit" and "Serial no." label the rows, but "Sample 2" and "Group A" may head samples.
    plain = found <= _LABELS and not re.search("[0-9]", name)
    is_label = found and (plain or found & {"unnamed", "serial", "index", "no", "nr", "number"})
    return next((kind for kind, names in _ANY_WORD if found & names), "label" if is_label else None)


def is_caption(line: str) -> bool:
    """Whether a line is a title for certain, as "Table 3. Pumps, 2024" and "The lives are:" are."""
    return line.rstrip().endswith(":") or bool(
        re.match(r"(?i)\W*(?:table|tab\.|figure|fig\.) ?[0-9]+[.:]? +[^\W\d]", line)
    )


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units under the column names."""
    if re.fullmatch(r"\(\D*\)|\[\D*\]|<[a-z]+>|[-–—%]*|[01] ?[=/].+", cell):
        return True
    return not re.search("[0-9]", cell) and set(words(cell) or [cell]) <= _UNITS
