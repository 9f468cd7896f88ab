"""What is known of a model without SymPy and without its kernel."""

from typing import Any, NamedTuple


class Facts(NamedTuple):
    """`support` is "positive", "threshold" or "real"; with `shifts`, F depends on x - threshold alone.

    `restricted` says that some parameter values give no distribution, and `example` holds values that do.
    `confounded` names parameters that no sample can tell apart.
    """

    parameters: tuple[str, ...]
    real: tuple[str, ...]
    threshold: str | None
    support: str
    shifts: bool
    restricted: bool
    confounded: tuple[str, ...]
    example: tuple[float, ...]
    cdf: str
    latex: str

    @classmethod
    def of(cls, plain: dict[str, Any]) -> "Facts":
        """From the generator's plain data."""
        fields: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in plain.items()}
        return cls(**fields)
