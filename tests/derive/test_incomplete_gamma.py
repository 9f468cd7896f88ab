import mpmath
import pytest

from gifam.derive.probes import context
from gifam.derive.special import GammaP, GammaQ, NormalCdf


@pytest.mark.parametrize("shape", [1.3e-7, 0.5, 3, 59.3, 2000.5])
def test_both_tails_keep_every_bit(shape):
    own = context(200)
    for z in (1e-40, 0.3, 58, 99, 104, 170, 2100, 2101, 1e9):
        with mpmath.workprec(260):
            upper = mpmath.gammainc(shape, z, regularized=True)
            lower = mpmath.gammainc(shape, 0, z, regularized=True) if upper > 0.5 else 1 - upper
            for function, true in ((GammaP, lower), (GammaQ, upper)):
                assert abs(mpmath.mpf(function.numeric(own.mpf(shape), own.mpf(z))) / true - 1) < 1e-59


@pytest.mark.parametrize("z", [-1e5, -14.3, -3.1, 3.1, 9.0])
def test_the_normal_tail_keeps_every_bit(z):
    with mpmath.workprec(300):
        assert abs(mpmath.mpf(NormalCdf.numeric(context(200).mpf(z))) / mpmath.ncdf(z) - 1) < 1e-59
