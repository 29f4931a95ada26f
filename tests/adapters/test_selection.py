import arviz as az
import pytest
import xarray as xr

import arviz_spin


@pytest.mark.parametrize(
    ("var_names", "filter_vars"),
    [
        ("tau", None),
        (["tau", "mu"], None),
        (["~mu"], None),
        (["~mu", "~theta"], None),
        ("t", "like"),
        (["~t"], "like"),
        ("^t.*a$", "regex"),
        (["~u$"], "regex"),
    ],
)
def test_variables_are_chosen_as_arviz_chooses_them(schools, var_names, filter_vars):
    options = {"var_names": var_names, "filter_vars": filter_vars}
    assert list(arviz_spin.hdi(schools, **options)) == list(az.hdi(schools, **options).data_vars)


def test_names_with_and_without_a_tilde_combine(schools):
    assert list(arviz_spin.hdi(schools, var_names=["t", "~tau"], filter_vars="like")) == ["theta"]


def test_a_name_may_itself_start_with_a_tilde(posterior):
    assert list(arviz_spin.hdi(posterior.rename(mu="~tau"), var_names="~tau")) == ["~tau"]


@pytest.mark.parametrize(
    "coords",
    [
        {"school": ["Hotchkiss", "Choate"]},
        {"school": "Choate"},
        {"chain": 1},
        {"chain": [0, 2], "draw": slice(100, None)},
        {"draw": range(200)},
    ],
)
def test_coords_select_by_label(posterior, coords):
    ends = arviz_spin.hdi(posterior, coords=coords)
    xr.testing.assert_identical(ends, arviz_spin.hdi(posterior.sel(coords)))
    assert not ends.equals(arviz_spin.hdi(posterior))


def test_coords_may_name_a_dimension_that_the_chosen_variables_lack(schools):
    ends = arviz_spin.hdi(schools, var_names="mu", coords={"school": ["Choate"]})
    assert ends["mu"].equals(arviz_spin.hdi(schools)["mu"])


def test_groups(schools):
    assert arviz_spin.hdi(schools, group="prior").equals(arviz_spin.hdi(schools.prior))
    assert list(arviz_spin.hdi(schools, group="posterior_predictive")) == ["obs"]
    with pytest.raises(KeyError, match="no dimension 'draw'"):
        arviz_spin.hdi(schools, group="observed_data")
