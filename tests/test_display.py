import numpy as np
import pandas as pd
import pytest

import arviz_spin
from arviz_spin.display import format_table


def cells(**row):
    return format_table(pd.DataFrame(row, ["x"])).splitlines()[1].split()[1:]


@pytest.mark.parametrize(
    ("mean", "sd", "expected"),
    [
        (4.4859, 3.4865, ["4.49", "3.49"]),
        (3.123e-6, 1.234e-6, ["0.00000312", "0.00000123"]),
        (3.123e-100, 1.234e-100, ["3.12e-100", "1.23e-100"]),
        (3.123e100, 1.234e100, ["3.12e+100", "1.23e+100"]),
        (1e9 + 0.123, 1.0, ["1000000000.12", "1.00"]),
        (3e-6, 1.0, ["0.000003", "1.00"]),
        (0.125, 0.0, ["0.125", "0"]),
        (np.inf, np.nan, ["inf", "nan"]),
    ],
)
def test_each_row_is_as_precise_as_its_spread(mean, sd, expected):
    assert cells(mean=mean, sd=sd) == expected


def test_diagnostics_have_their_usual_digits():
    assert cells(sd=1.0, mcse_lb=0.01234, ess_bulk=241.4, r_hat=1.004) == [
        "1.00",
        "0.012",
        "241",
        "1.00",
    ]


@pytest.mark.parametrize("show", [format_table, pd.DataFrame.to_string, pd.DataFrame._repr_html_])
def test_a_small_value_beside_a_large_one_is_not_shown_as_zero(show, rng):
    noise = rng.normal(size=(2, 500))
    table = arviz_spin.summary({"small": 3e-6 + 1e-8 * noise, "large": 100 + noise}, kind="stats")
    words = show(table).replace("<td>", " ").replace("</td>", " ").split()
    numbers = [float(word) for word in words if word[0].isdigit()]
    assert len(numbers) == 8
    assert numbers[0] == pytest.approx(3e-6, rel=0.01)
    assert min(numbers) > 0
