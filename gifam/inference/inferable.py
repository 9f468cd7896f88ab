"""What can be asked of any fit, to one sample or to two."""

from typing import Any


class Inferable:
    """Estimates, standard errors and intervals of targets."""

    def estimate(self: Any, target: str) -> float:
        """The estimate of a target."""
        from gifam.models.targets import target as read

        return float(read(self.model, target).value(self._theta))

    def stderr(self: Any, target: str) -> float:
        """The standard error of a target, by the delta method."""
        from gifam.inference.intervals.normal import delta_se
        from gifam.models.targets import target as read

        return float(delta_se(read(self.model, target).jet(self._theta)[1], self._optimum.covariance))

    def interval(
        self: Any, target: str, level: float = 0.95, method: str = "auto", rng: Any = None
    ) -> tuple[float, float]:
        """A confidence interval."""
        from gifam.inference.intervals.normal import method_within, normal_limits
        from gifam.models.targets import target as read

        method = method_within(read(self.model, target).bounds) if method == "auto" else method
        low, high = normal_limits(method, self.estimate(target), self.stderr(target), level)
        return float(low), float(high)
