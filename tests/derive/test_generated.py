from pathlib import Path

import mpmath
import pytest
import sympy

import gifam
from gifam import generated
from gifam.derive.__main__ import generated_files
from gifam.models import formulary


def test_the_checked_in_kernels_are_current():
    folder, files = Path(generated.__file__).parent, generated_files()
    stale = [name for name, text in files.items() if (folder / name).read_text() != text]
    stale += [path.name for path in folder.glob("*.pxi") if path.name not in files]
    assert not stale, "generated/ is stale: run `python -m gifam.derive`, then `pip install -e .`"


def test_a_users_names_reach_the_cython_text_only_in_comments():
    source = formulary.cython(gifam.from_cdf("1 - exp(-(x/cdef)**printf)"))
    code = [line.partition("#")[0] for line in source.splitlines()]
    assert "printf" in source
    assert not any("printf" in line for line in code)


@pytest.mark.parametrize("name", ["gihd", "gipld", "gamma", "lognormal"])
def test_expressions_agree_with_the_compiled_score_and_hessian(name):
    model, x = gifam.model(name), 1.3
    params = dict(zip(model.parameters, (1.7, 0.6, 2.2), strict=False))

    def value(*wrt):
        expr = model.expression("logpdf", wrt)
        return float(expr.subs({s: {"x": x, **params}[s.name] for s in expr.free_symbols}))

    assert model.loglik([x], params) == pytest.approx(value(), rel=1e-13)
    assert model.score([x], params) == pytest.approx([value(p) for p in params], rel=1e-12)
    assert model.hessian([x], params).ravel() == pytest.approx(
        [value(p, q) for p in params for q in params], rel=1e-11
    )


def test_a_log_spacing_is_differentiated():
    expr = gifam.model("gied").expression("log_spacing", wrt="lam")
    at = {"x": 2, "x_prev": 1, "alpha": 3, "lam": sympy.Rational(1, 2)}
    truth = mpmath.diff(
        lambda lam: mpmath.log((1 - mpmath.exp(-1 / lam)) ** 3 - (1 - mpmath.exp(-0.5 / lam)) ** 3), 0.5
    )
    assert float(expr.subs({s: at[s.name] for s in expr.free_symbols})) == pytest.approx(
        float(truth), rel=1e-12
    )
