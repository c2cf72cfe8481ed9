import math
from types import SimpleNamespace

import numba
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from simcred_nb._support import fastmath as helpers


def callable_from_python(helper):
    return numba.njit(lambda x: helper(x))


NAMES = "exp", "log", "lgamma", "mills", "scaled_bessel", "mean_versine"
fastmath = SimpleNamespace(**{name: callable_from_python(getattr(helpers, name)) for name in NAMES})


@given(st.floats(-699, 50), st.floats(1e-300, 1e300), st.floats(1e-6, 1e12))
def test_fast_functions(x, positive, shape):
    assert fastmath.exp(x) == pytest.approx(math.exp(x), rel=2e-13, abs=0)
    assert fastmath.log(positive) == pytest.approx(math.log(positive), rel=1e-14, abs=1e-15)
    assert fastmath.lgamma(shape) == pytest.approx(special.gammaln(shape), rel=1e-13, abs=1e-13)
    assert fastmath.exp(-math.inf) == 0


@given(st.floats(0, 30))
def test_mills_ratio(x):
    assert fastmath.mills(x) == pytest.approx(special.erfcx(x / 2**0.5) * (math.pi / 2) ** 0.5, rel=1e-12)


@given(st.floats(0, 50) | st.floats(50, 1e7))
def test_bessel_functions(x):
    assert fastmath.scaled_bessel(x) == pytest.approx(special.i0e(x), rel=1e-12)
    assert fastmath.mean_versine(x) == pytest.approx(1 - special.i1e(x) / special.i0e(x), rel=1e-5)
