"""Third derivatives, which come from the generator at the moment that they are needed."""

from typing import Any

from gifam.data.values import Floats
from gifam.models.door import deriving
from gifam.models.model import Model


def third_derivatives(model: Model, quantity: str, theta: Floats, free: list[int], x: list[float]) -> Any:
    """For each triple of the `free` coordinates, the derivative of "logpdf" or "logsf" at each x."""
    with deriving():
        from gifam.derive import third

        values = model._natural(theta).tolist()
        return third.third_derivatives(model._declaration, quantity, model._logged, values, free, x)
