"""What a user declares, and the error for a declaration that is wrong. Needs no SymPy."""

import re
import unicodedata
from typing import NamedTuple

MAX_PARAMETERS = 12

GREEK = dict(
    zip(
        "αβγδεζηθικλμνξορστυφχψωπΓΔΘΛΞΣΦΨΩ",
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron rho sigma tau "  # noqa: SIM905
        "upsilon phi chi psi omega pi Gamma Delta Theta Lambda Xi Sigma Phi Psi Omega".split(),
        strict=True,
    )
)


class DeclarationError(ValueError):
    """A formula cannot be read, or is not a distribution function."""


class Declaration(NamedTuple):
    """A model as it was declared.

    `construction` is "inverted", "exponentiated" or "cdf". `order` lists the parameters where their order
    is not that of first appearance.
    """

    construction: str
    formula: str
    real: tuple[str, ...] = ()
    threshold: str | None = None
    order: tuple[str, ...] = ()


def spelled_out(name: str) -> str:
    """A name in ASCII: θ₁ is theta1."""
    return re.sub(r"[^\x00-\x7f]", lambda m: GREEK.get(m[0], m[0]), unicodedata.normalize("NFKC", name))
