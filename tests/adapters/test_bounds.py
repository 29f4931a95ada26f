import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import arviz_spin

FLOORS = np.array([0.0, 10, 20])


@pytest.fixture
def data(rng):
    """Draws whose intervals start at their bound exactly when it is declared."""
    draws = rng.exponential(size=(2, 500, 3))
    variables = {
        "wait": (("chain", "draw", "site"), FLOORS + draws),
        "tau": (("chain", "draw"), draws[..., 0]),
    }
    return xr.Dataset(variables, {"site": list("abc")})


def starts(data, name="wait", **options):
    return arviz_spin.hdi(data, 0.9, **options)[name].sel(ci_bound="lower").values


def test_a_pair_holds_for_all_and_a_mapping_for_those_named(data):
    assert starts(data, "tau", bounds=(0, None)) == starts(data, bounds=[0, np.inf])[0] == 0
    assert starts(data, "tau", bounds={"tau": (0, None)}) == 0
    assert starts(data, bounds={"tau": (0, None)})[0] > 0


@pytest.mark.parametrize(
    "floors",
    [
        FLOORS,
        list(FLOORS),
        pd.Series({"c": 20, "a": 0, "b": 10}),
        xr.DataArray(FLOORS, dims="site"),
        xr.DataArray([20, 5, 0, 10], {"site": list("czab")}),
    ],
)
def test_array_ends_follow_their_labels(data, floors):
    bounds = {"wait": (floors, None)}
    assert_array_equal(starts(data, bounds=bounds), FLOORS)
    assert_array_equal(starts(data.transpose(), bounds=bounds), FLOORS)
    assert_array_equal(starts(data, bounds=bounds, coords={"site": ["c", "b", "a"]}), FLOORS[::-1])
    assert_array_equal(starts(data, bounds=bounds, coords={"site": "b", "chain": 0}), 10)
    assert_array_equal(starts(data.transpose(), bounds=bounds, dim="draw").T, [FLOORS, FLOORS])


def test_an_array_may_fit_the_selection_or_be_partly_open(data):
    assert_array_equal(
        starts(data, bounds={"wait": ([20, 0], None)}, coords={"site": ["c", "a"]}), [20, 0]
    )
    assert list(starts(data, bounds={"wait": ([0, None, 20], None)}) == FLOORS) == [
        True,
        False,
        True,
    ]
    assert_array_equal(
        arviz_spin.hdi(data["wait"].values, 0.9, bounds=(FLOORS, None))[:, 0], FLOORS
    )


def test_bounds_may_name_what_is_not_selected(schools):
    bounds = {"tau": (0, None), "obs": (None, 99), "elsewhere": (None, None)}
    assert list(arviz_spin.hdi(schools, var_names="mu", bounds=bounds)) == ["mu"]


def test_draws_that_rounding_put_past_a_bound_count_as_on_it(rng):
    draws = (0.1 + rng.exponential(size=500)).astype(np.float32)
    draws[0] = np.nextafter(np.float32(0.1), 0)
    assert arviz_spin.hdi(draws, 0.9, bounds=(0.1, None))[0] == 0.1


@pytest.mark.parametrize(
    ("bounds", "error", "message"),
    [
        ({"wait": (1, 0)}, ValueError, "'wait' are in the wrong order"),
        (
            {"wait": ([0, 11, 20], None)},
            ValueError,
            r"'wait\[b\]' has the draw 10\.0.*lower bound 11",
        ),
        ({"tau": (None, 1)}, ValueError, "'tau' has the draw .* above its upper bound 1"),
        ({"wait": ([0, 1], None)}, ValueError, "does not fit 'wait'"),
        ({"wait": (xr.DataArray([0], {"site": ["a"]}), None)}, ValueError, "does not fit 'wait'"),
        ({"wait": (np.nan, None)}, ValueError, "NaN"),
        ({"wait": ("0", None)}, TypeError, "numbers"),
        ({"wait": 0}, TypeError, "a pair"),
        ((0, 1, 2), ValueError, "a pair"),
        ({"wiat": (0, None)}, KeyError, "'wiat'.*'tau', 'wait'"),
    ],
)
def test_bad_bounds(data, bounds, error, message):
    with pytest.raises(error, match=message):
        arviz_spin.hdi(data, bounds=bounds)


def test_an_angle_takes_no_bounds_but_the_whole_circle(rng):
    angles = rng.vonmises(np.pi, 5, 500)
    plain = arviz_spin.hdi(angles, 0.9, circular=True)
    assert_array_equal(arviz_spin.hdi(angles, 0.9, circular=True, bounds=(-np.pi, np.pi)), plain)
    with pytest.raises(ValueError, match="circular"):
        arviz_spin.hdi(angles, 0.9, circular=True, bounds=(-4, None))


def test_a_model_gives_bounds_unless_the_user_does(data):
    import pymc as pm

    with pm.Model() as model:
        pm.HalfNormal("tau")
        pm.HalfNormal("absent")
        assert starts(data, "tau") == 0
        assert starts(data, "tau", model=False) > 0
    assert starts(data, "tau", model=model) == 0
    assert starts(data, "tau", bounds=arviz_spin.bounds_from_model(model)) == 0
    assert starts(data, "tau", model=model, bounds={"tau": (None, None)}) > 0
