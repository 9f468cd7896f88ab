"""What a paper prints, and the comparison of one printed number with ours."""

import math
import os
import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from gifam.errors import unknown

# Each paper's file, and its authors' initials.
PAPERS = {
    "potdar_shirke": "ps",
    "bakoban_abubaker": "ba",
    "gied_spacings": "sss",
    "jan_ahmad_jan": "jaj",
    "bi_gui": "bg",
}
MOST_ERRORS = 4.0  # a paper has over a thousand figures, so a nearer bound would be crossed by chance
UNKNOWN = "The cause is unknown."


class Figure(NamedTuple):
    """A printed number beside ours. `se` is the Monte Carlo error of their difference, where there is one."""

    table: str
    setting: str
    quantity: str
    printed: str
    ours: float
    se: float
    agrees: bool
    reason: str = ""


def paper_name(name: str) -> str:
    """A paper, by its name, by its first word or by its authors' initials."""
    spelled = re.sub(r"[\W_]+", "_", name.strip().lower())
    for paper, initials in PAPERS.items():
        if spelled in (paper, initials, paper.partition("_")[0], paper.replace("_", "_and_")):
            return paper
    raise unknown("paper", name, [*PAPERS, "all"])


def read_paper(name: str) -> dict[str, Any]:
    """The tables of a paper's file."""
    with open(os.path.join(os.path.dirname(__file__), "papers", f"{name}.toml"), "rb") as file:
        return tomllib.load(file)


def last_digit(printed: str) -> float:
    """One unit of the last digit that is printed."""
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def agrees(printed: str, ours: float, se: float = math.nan) -> bool:
    """A computed figure may be rounded or cut short. A simulated one is rounded, and has an error too."""
    allowed = last_digit(printed) if math.isnan(se) else last_digit(printed) / 2 + MOST_ERRORS * se
    return abs(float(printed) - ours) < allowed


def explained(figure: Figure, rules: Mapping[str, str], reasons: Mapping[str, str]) -> Figure:
    """A figure that differs, with the reason of the first rule whose words are all in its description."""
    if figure.agrees:
        return figure
    words = set(f"{figure.setting} {figure.quantity}".split())
    reason = next((reasons[name] for rule, name in rules.items() if words.issuperset(rule.split())), UNKNOWN)
    return figure._replace(reason=reason)
