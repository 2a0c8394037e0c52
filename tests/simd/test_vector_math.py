import decimal
import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hlmb import _core

RNG = np.random.default_rng(0)
EXP_INPUTS = np.concatenate(
    [
        RNG.uniform(-708, 709.78, 1500),
        RNG.uniform(-745.1, -708, 500),  # subnormal results
        RNG.normal(size=500) * 10 ** RNG.uniform(-20, 0, 500),
        (np.arange(-1000, 1000, 4) + 0.5) * np.log(2),  # the ends of the reduced range
    ]
)
LOG_INPUTS = np.concatenate(
    [
        2 ** RNG.uniform(-1022, 1024, 500),
        2 ** RNG.uniform(-1074, -1022, 500),
        RNG.uniform(0.5, 2, 1000),
        1 + RNG.uniform(-1, 1, 500) * 10 ** RNG.uniform(-15, -1, 500),
        np.sqrt(2) * RNG.choice([0.5, 1], 500) * RNG.normal(1, 1e-3, 500),
        [5e-324, 2.0**-1022, np.finfo(float).max],
    ]
)


@pytest.mark.parametrize(
    ("function", "exact", "inputs"),
    [(_core.vector_exp, decimal.Decimal.exp, EXP_INPUTS), (_core.vector_log, decimal.Decimal.ln, LOG_INPUTS)],
    ids=["exp", "log"],
)
def test_error_is_below_two_ulp(function, exact, inputs):
    for x, found in zip(inputs, function(inputs), strict=True):
        truth = exact(decimal.Decimal(x))
        assert abs(decimal.Decimal(found) - truth) < 2 * decimal.Decimal(math.ulp(float(truth))), x


@pytest.mark.parametrize(("places", "bound"), [(4, 1e-4), (6, 3e-7)])
def test_rough_logarithms_keep_the_bounds_that_metropolis_relies_on(places, bound):
    x = np.concatenate([np.linspace(1, 2, 100_001), np.geomspace(1e-300, 1e300, 100_000)])
    assert np.max(np.abs(_core.rough_log(x, places) - np.log(x))) < bound


def test_edges():
    inf, nan = np.inf, np.nan
    exp = _core.vector_exp(np.array([-inf, -1e300, -745.2, 0, 709.79, 1e300, inf, nan]))
    assert_array_equal(exp, [0, 0, 0, 1, inf, inf, inf, nan])
    log = _core.vector_log(np.array([-inf, -1, -5e-324, -0.0, 0, 1, inf, nan]))
    assert_array_equal(log, [nan, nan, nan, -inf, -inf, 0, inf, nan])


def test_a_result_does_not_depend_on_its_place_in_the_batch():
    for count in range(18):
        assert_array_equal(
            _core.vector_log(LOG_INPUTS[3 : 3 + count]), _core.vector_log(LOG_INPUTS)[3 : 3 + count]
        )
