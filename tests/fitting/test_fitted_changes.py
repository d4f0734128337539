"""Fits of models that change on the way: by `changes`, piecewise rates, knots and tied initial values."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.special import expit

import epikit as ek
from epikit.fitting import equations
from epikit.fitting.observations import quantity
from epikit.fitting.sensitivities import Response

N = 100_000
CASES = {"cases": "S -> I"}


def sir(rate="beta", changes=None, **parameters):
    return ek.Model(
        {"S -> I": f"{rate} * S * I / N", "I -> R": "gamma * I"},
        infected=["I"],
        parameters={"gamma": 0.2, "N": N, **parameters},
        initial={"S": "N - I", "I": 20, "R": 0},
        changes=changes,
    )


def cases(beta, days=80, first=20):
    """Expected daily infections, by SciPy alone."""

    def rhs(t, y):
        new = beta(t) * y[0] * y[1] / N
        return -new, new - 0.2 * y[1]

    run = solve_ivp(rhs, (0, days), (N - first, first), "DOP853", range(days + 1), rtol=1e-11, atol=1e-9)
    return pd.DataFrame({"cases": -np.diff(run.y[0])}, index=range(1, days + 1))


def fit(model, data, free, **options):
    return ek.fit(model, data, CASES, free, **{"starts": 1, "quiet": True} | options)


@pytest.mark.parametrize(
    "model",
    [
        sir(changes={"day": {"beta": "late"}}, beta=0.5, late=0.3, day=22),
        sir("piecewise(beta, t < day, late)", beta=0.5, late=0.3, day=22),
        sir("piecewise(late, 2 * day - 2 * t <= 0, beta)", beta=0.5, late=0.3, day=22),
    ],
)
def test_the_day_and_the_value_of_a_change_are_recovered(model):
    data = cases(lambda t: 0.45 if t < 27.4 else 0.15)
    found = fit(model, data, {"beta": (0, 2), "late": (0, 2), "day": (5, 60)}, noise="counts")
    assert found.parameters == pytest.approx({"beta": 0.45, "late": 0.15, "day": 27.4}, rel=1e-5)


def test_a_change_after_the_data_has_no_effect():
    found = fit(sir(changes={200: {"beta": 0}}, beta=0.3), cases(lambda t: 0.45), {"beta": (0, 2)})
    assert found.parameters == pytest.approx({"beta": 0.45}, rel=1e-6)


def test_the_day_of_a_change_is_found_from_far_away_in_noisy_counts():
    mean = cases(lambda t: 0.45 if t < 27.4 else 0.15).cases
    counts = pd.Series(np.random.default_rng(0).negative_binomial(10, 10 / (10 + mean)), mean.index)
    model = sir(changes={"day": {"beta": "late"}}, beta=1, late=1, day=55)
    found = fit(model, counts, {"beta": (0, 2), "late": (0, 2), "day": (5, 70)}, noise="negbin", starts=8)
    assert found.intervals.low["day"] < 27.4 < found.intervals.high["day"] < 30 and found.notes == ()


BUSY = {
    -3: {"gamma": "gamma * 1.1", "R": "R + 500"},
    0: {"S": "S - a", "R": "R + a"},
    "day": {"beta": "beta * share + t / 1000", "S": "S * (1 - share)", "R": "R + share * S"},
    "day + 9": {"I": "I + a"},
    30: {"beta": "beta + I / N"},
}


@pytest.mark.parametrize(
    "model",
    [
        sir(changes=BUSY, beta=0.5, a=300, day=17.3, share=0.4),
        sir(
            "beta * piecewise(1, t < day, share, t < 2 * day, a / 300)",
            {"day": {"gamma": 0.1}},
            beta=0.5,
            a=300,
            day=17.3,
            share=0.4,
        ),
        sir("beta * piecewise(share, I > a and t > day, 1)", beta=0.5, a=3000, day=20.3, share=0.7),
        sir("beta * max(share, 1 - t / day) * (1 + sin(t) / a)", beta=0.9, a=3, day=57.3, share=0.4),
    ],
)
@pytest.mark.parametrize("large", [0, 10_000])
def test_values_agree_with_simulate_and_slopes_with_its_differences(model, large, monkeypatch):
    monkeypatch.setattr(equations, "LARGE", large)
    equations.equations.cache_clear()
    names, times = ["beta", "gamma", "a", "day", "share", "I", "N"], np.arange(0, 61.0, 5)
    x = np.array([{**model.parameters, **model.initial}[name] for name in names])
    levels = [quantity(model, name, name, False) for name in "SIR"]
    found = Response(model, levels, names, *np.tile(times[:, None], (2, 1, 3)))(x, 1e-10)

    def run(values):
        return ek.simulate(model.replace(**dict(zip(names, values, strict=True))), times).to_numpy()

    assert found[..., 0] == pytest.approx(run(x), rel=1e-6, abs=1e-4)
    for i, step in enumerate(np.diag(1e-4 * x)):
        slope = (run(x + step) - run(x - step)) / 2e-4
        assert found[..., i + 1] * x[i] == pytest.approx(slope, abs=2e-3 * np.abs(slope).max()), names[i]


def test_a_tied_initial_value_follows_the_one_that_is_fitted():
    found = fit(sir(beta=0.5), cases(lambda t: 0.4, first=3000), {"beta": (0, 2), "I": (1, 1e4)})
    assert found.parameters == pytest.approx({"beta": 0.4, "I": 3000}, rel=1e-6)
    assert found.model.initial["S"] == pytest.approx(N - 3000)


def test_a_steep_logistic_switch_is_found_past_the_day_on_which_exp_overflows():
    data = cases(lambda t: 0.26 - 0.09 * expit(10 * (t - 73)), days=100)
    model = sir("(a + (b - a) / (1 + exp(-10 * (t - day))))", a=0.26, b=0.2, day=69)
    assert fit(model, data, {"b": (0, 1), "day": (10, 99)}).parameters["day"] == pytest.approx(73, rel=1e-5)


@pytest.mark.parametrize("knots", [20, [0, 20, 40, 60, 80]])
def test_a_parameter_varies_between_knots(knots):
    truth = [0.5, 0.3, 0.12, 0.35, 0.2]
    data = cases(lambda t: np.interp(t, range(0, 81, 20), truth))
    found = fit(sir(beta=0.3), data, {"beta": (0, 2)}, varying={"beta": knots}, noise="poisson")
    assert list(found.parameters) == [f"beta_day_{day}" for day in range(0, 81, 20)]
    assert list(found.parameters.values()) == pytest.approx(truth, rel=1e-5)
    run = ek.simulate(found.model, range(101))
    later = cases(lambda t: np.interp(t, range(0, 81, 20), truth), days=100).cases.to_numpy()
    assert -np.diff(run.S) == pytest.approx(later, rel=1e-4)
    assert ek.rt(found.model, run)[30] == pytest.approx(0.21 / 0.2 * run.S[30] / N, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "varying", "message"),
    [
        (sir(beta=1), 21, "must give the days"),
        (sir(beta=1), {"betta": 21}, "Did you mean 'beta'"),
        (sir(beta=1), {"gamma": 21}, "in `free`"),
        (sir(beta=1), {"beta": 0}, "from 2 to 100 knots"),
        (sir(beta=1), {"beta": 1e-9}, "from 2 to 100 knots"),
        (sir(beta=1), {"beta": [9, 3]}, "increasing"),
        (sir(beta=1, beta_day_0=1), {"beta": 5}, "already has"),
        (sir(beta=1, changes={3: {"beta": 0}}), {"beta": 5}, "Keep one"),
    ],
)
def test_bad_knots_are_refused(model, varying, message):
    with pytest.raises(ek.EpikitError, match=message):
        fit(model, cases(lambda t: 0.4, days=20), {"beta": (0, 2)}, varying=varying)


def test_a_search_that_a_failed_solver_fences_in_is_not_identified():
    """The rate has no value above beta = 0.35, and the data ask for 0.4."""
    model = sir("(beta + 1e-9 * sqrt(0.35 - beta))", beta=0.3)
    found = fit(model, cases(lambda t: 0.4).round(), {"beta": (0, 2)}, noise="poisson")
    assert found.parameters["beta"] == pytest.approx(0.35, rel=1e-3)
    assert not found.intervals.identified.any() and "cannot be solved" in found.notes[0]
    assert np.isnan(found.profile("beta").high)
