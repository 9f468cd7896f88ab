"""Lifetime distributions from one formula.

The names in `__all__` are the public interface. Every submodule is private.

>>> import gifam
>>> fit = gifam.fit("gird", gifam.dataset("bearings"))
>>> round(fit.params["alpha"], 6)
1.037783
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from gifam.version import VERSION as _VERSION

__version__ = _VERSION

# Each name is imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "errors": (
        "AccuracyWarning",
        "CompileError",
        "ConvergenceWarning",
        "DataError",
        "FormulaError",
        "GifamError",
        "GifamWarning",
        "InputError",
    ),
    "data.datasets": ("dataset", "list_datasets"),
    "data.reading": ("read",),
    "data.sample": ("Sample",),
    "models.declare": ("exponentiated", "from_cdf", "inverted", "list_models", "model"),
    "models.model": ("Model",),
    "models.distribution": ("Distribution",),
    "models.orderings": ("orderings",),
    "inference.fitting": ("fit",),
    "inference.result": ("Fit",),
    "inference.bayes.estimation": ("posterior",),
    "inference.bayes.priors": ("Gamma", "InverseGamma"),
    "inference.bayes.result": ("Posterior",),
    "inference.bayes.summary": ("PosteriorSummary",),
    "inference.bayes.surface": ("DivergenceError",),
    "auditing.audit": ("audit", "audit_file"),
    "auditing.verdict": ("AuditReport", "Verdict"),
    "inference.batch": ("Batch", "fit_many"),
    "inference.intervals.results": ("Interval", "Summary"),
    "inference.stress_strength.fitting": ("stress_strength",),
    "inference.stress_strength.result": ("StressStrength",),
    "studies.simulation": ("simulate",),
    "studies.result": ("Study",),
    "report.plotting": ("plot",),
    "inference.storage": ("load", "save"),
    "inference.goodness": ("Goodness", "goodness"),
    "inference.nesting": ("likelihood_ratio",),
    "inference.comparison": ("compare",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)

if _TYPE_CHECKING:
    from gifam.auditing.audit import audit as audit
    from gifam.auditing.audit import audit_file as audit_file
    from gifam.auditing.verdict import AuditReport as AuditReport
    from gifam.auditing.verdict import Verdict as Verdict
    from gifam.data.datasets import dataset as dataset
    from gifam.data.datasets import list_datasets as list_datasets
    from gifam.data.reading import read as read
    from gifam.data.sample import Sample as Sample
    from gifam.errors import AccuracyWarning as AccuracyWarning
    from gifam.errors import CompileError as CompileError
    from gifam.errors import ConvergenceWarning as ConvergenceWarning
    from gifam.errors import DataError as DataError
    from gifam.errors import FormulaError as FormulaError
    from gifam.errors import GifamError as GifamError
    from gifam.errors import GifamWarning as GifamWarning
    from gifam.errors import InputError as InputError
    from gifam.inference.batch import Batch as Batch
    from gifam.inference.batch import fit_many as fit_many
    from gifam.inference.bayes.estimation import posterior as posterior
    from gifam.inference.bayes.priors import Gamma as Gamma
    from gifam.inference.bayes.priors import InverseGamma as InverseGamma
    from gifam.inference.bayes.result import Posterior as Posterior
    from gifam.inference.bayes.summary import PosteriorSummary as PosteriorSummary
    from gifam.inference.bayes.surface import DivergenceError as DivergenceError
    from gifam.inference.comparison import compare as compare
    from gifam.inference.fitting import fit as fit
    from gifam.inference.goodness import Goodness as Goodness
    from gifam.inference.goodness import goodness as goodness
    from gifam.inference.intervals.results import Interval as Interval
    from gifam.inference.intervals.results import Summary as Summary
    from gifam.inference.nesting import likelihood_ratio as likelihood_ratio
    from gifam.inference.result import Fit as Fit
    from gifam.inference.storage import load as load
    from gifam.inference.storage import save as save
    from gifam.inference.stress_strength.fitting import stress_strength as stress_strength
    from gifam.inference.stress_strength.result import StressStrength as StressStrength
    from gifam.models.declare import exponentiated as exponentiated
    from gifam.models.declare import from_cdf as from_cdf
    from gifam.models.declare import inverted as inverted
    from gifam.models.declare import list_models as list_models
    from gifam.models.declare import model as model
    from gifam.models.distribution import Distribution as Distribution
    from gifam.models.model import Model as Model
    from gifam.models.orderings import orderings as orderings
    from gifam.report.plotting import plot as plot
    from gifam.studies.result import Study as Study
    from gifam.studies.simulation import simulate as simulate
else:

    def __getattr__(name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'gifam' has no attribute {name!r}")
        value = globals()[name] = getattr(_import_module(f"gifam.{_HOME_OF[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
