import math

import numpy as np
import pytest
import sympy

import epikit as ek
from epikit.claims import diagnose, identical
from epikit.claims.digits import agrees, is_slip


def sir(**values):
    parameters = {"beta": "0.31", "gamma": "0.12", "mu": "0.004", "idle": "7"} | values
    flows = {"S -> I": "beta * S * I", "I -> R": "gamma * I", "I -> S": "mu * I"}
    return ek.Model(flows, infected=["I"], parameters=parameters, initial={"S": 0.99, "I": 0.01, "R": 0})


def days(model):
    return 1 / (model.parameters["gamma"] + model.parameters["mu"])


def verdict(printed, compute, model=None, **options):
    claims = ek.Claims("paper")
    return claims.verdict(claims.number("Table 1", "x", printed, compute, model, **options))


@pytest.mark.parametrize(
    ("printed", "good", "bad"),
    [
        ("2.58", [2.575, 2.58, 2.5899], [2.5749, 2.59, -2.58, math.nan, math.inf]),
        ("2.580", [2.5795, 2.5809], [2.579, 2.581]),
        ("-0.25", [-0.245, -0.2599], [-0.2449, -0.26, 0.25]),
        ("0.3", [0.1 + 0.2, 0.25], [0.7 - 0.3]),
        ("189e6", [188.5e6, 189.9e6], [188.4e6, 190e6]),
        ("1.2E-7", [1.29e-7], [1.3e-7, 1.2e-6]),
        ("0.00", [0, -0.009], [0.01]),
        ("1.000000000", [1 - 9e-7, 1 + 9e-7], [1 + 2e-6]),
        ("9.99999", [9.999999], [9.999982]),
        ("0.000999999", [0.000999999], [0.0009999982]),
    ],
)
def test_the_printed_digits_decide(printed, good, bad):
    assert [agrees(printed, value) for value in good + bad] == [True] * len(good) + [False] * len(bad)


def test_only_inputs_marked_rounded_may_move():
    rounded = sir(beta={"value": "0.31", "rounded": True})  # R0 = 2.5, and at most 0.315 / 0.124 = 2.5403
    assert verdict("2.53", ek.r0, sir()) == "not-reproduced"
    assert [verdict(text, ek.r0, rounded) for text in ("2.50", "2.54", "2.55", "2.46", "2.44")] == [
        *("reproduced", "within-rounding", "not-reproduced", "within-rounding", "not-reproduced")
    ]
    assert verdict("2.53", ek.r0, sir(beta={"value": "0.310", "rounded": True})) == "not-reproduced"


def test_rounded_inputs_move_together_in_opposite_directions():
    both = sir(beta={"value": "0.31", "rounded": True}, gamma={"value": "0.12", "rounded": True})
    assert verdict("2.64", ek.r0, both) == "within-rounding"  # 0.315 / 0.119 = 2.647
    assert verdict("2.66", ek.r0, both) == "not-reproduced"


def test_a_tuned_value_counts_only_when_a_different_number_confirms_it():
    claims, fix = ek.Claims("paper"), ek.Correction("gamma is 0.17", changes={"gamma": 0.17})
    first = claims.number("Table 1", "R0", "1.7816", ek.r0, sir(), correction=fix)
    claims.number("Section 2", "R0 again", "1.7816", ek.r0, sir(), correction=fix)
    claims.number("Table 1", "needs none", "7", lambda m: m.parameters["idle"], sir(), correction=fix)
    wrong = claims.number("Table 1", "not explained", "3.3", days, sir(), correction=fix)
    assert claims.verdict(first) == "not-reproduced"
    assert "no second printed number" in claims.note(first)
    claims.number("Table 1", "days", "5.747", days, sir(), correction=fix)
    assert (claims.verdict(first), claims.verdict(wrong)) == ("corrected", "not-reproduced")
    assert claims.row(first)["computed"] == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("printed", "fix"),
    [
        ("25.0", {"printed": "2.50"}),
        ("0.250", {"changes": {"beta": 0.031}}),
        ("0.382", {"changes": {"beta": 0.12, "gamma": 0.31}}),
        ("2.583", {"changes": {"mu": 0}}),
        ("5.0", {"computed": lambda m: 2 * ek.r0(m)}),
    ],
)
def test_a_plain_slip_needs_no_confirmation(printed, fix):
    assert verdict(printed, ek.r0, sir(), correction=ek.Correction("slip", slip=True, **fix)) == "corrected"


def test_a_tuned_value_cannot_pass_as_a_slip():
    assert is_slip("0.0243", "0.02143") and is_slip("1.32", "1.23") and not is_slip("0.31", "0.314")
    for fix in ({"changes": {"gamma": 0.17}}, {"printed": "2.5"}):
        with pytest.raises(ek.EpikitError, match="no plain slip"):
            verdict("1.78", ek.r0, sir(), correction=ek.Correction("tuned", slip=True, **fix))
    with pytest.raises(ek.EpikitError, match="only a slip"):
        ek.Correction("rewritten", printed="2.5")


def test_missing_inputs():
    assert verdict("3.0", 2.5, missing="the horizon") == "undetermined"
    assert verdict(None, 2.5, missing="the table") == "undetermined"
    assert verdict("2.5", 2.5, missing="the horizon") == "reproduced"
    assert verdict("2.5", 2.5, missing="the horizon", tuned=True) == "undetermined"


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((2.5, 2.5), {}, "keeps its digits"),
        (("2,5", 2.5), {}, "keeps its digits"),
        ((None, 2.5), {}, "missing="),
        (("2.5", ek.r0), {}, "needs the model"),
        (("2.5", [1, 2]), {}, "one number"),
        (("2.5", 2.5), {"nte": ""}, "Did you mean 'note'"),
        (("2.5", 2.5), {"verdict": "reproduced"}, "No option"),
    ],
)
def test_a_bad_claim_is_refused(arguments, options, message):
    with pytest.raises(ek.EpikitError, match=message):
        verdict(*arguments, **options)


def test_formulas_and_statements():
    claims, model = ek.Claims("paper"), sir()
    derived, dropped = ek.r0_formula(model), model.parse("beta / gamma")
    slip = ek.Correction("mu is dropped", printed=model.parse("beta / (gamma + mu)"), slip=True)
    claims.formula("Theorem 1", "a", model.parse("sqrt(beta^2) / gamma / (1 + mu / gamma)"), derived)
    claims.formula("Theorem 1", "b", dropped, derived)
    claims.formula("Theorem 1", "c", dropped, derived, correction=slip)
    claims.formula("Theorem 1", "d", derived * (1 + sympy.Rational(1, 10**40)), derived)
    claims.formula("Theorem 1", "e", sympy.Matrix([derived, 1]), sympy.Matrix([derived, 2]))
    claims.statement("Theorem 2", "f", np.True_)
    claims.statement("Theorem 2", "g", False, "a counterexample")
    claims.statement("Theorem 2", "h", None, missing="the picture")
    good, bad = "reproduced", "not-reproduced"
    assert list(claims.table().verdict) == [good, bad, "corrected", bad, bad, good, bad, "undetermined"]
    with pytest.raises(ek.EpikitError, match="true or false"):
        claims.statement("Theorem 2", "a list is always true", [False])
    with pytest.raises(ek.EpikitError, match="model.parse"):
        claims.formula("Theorem 1", "text", "beta", derived)


def diagnosis(true, figures=6):
    """Diagnose a paper that printed the values of `sir` and computed with `true`."""
    claims, model = ek.Claims("paper"), sir()
    first = claims.number("Table 1", "R0", f"{ek.r0(true):#.{figures}g}", ek.r0, model)
    claims.number("Table 1", "days", f"{days(true):#.6g}", days, model)
    relapse = lambda m: m.parameters["mu"] * days(m)  # noqa: E731
    claims.number("Table 1", "relapse", f"{relapse(true):#.6g}", relapse, model)
    return diagnose(first, claims)


def test_powers_with_symbols_in_their_exponents_are_decided():
    a, b, c = sympy.symbols("a b c")
    share = (a**b / (a**b + c**b)) ** (1 / b)
    forms = [share, (a + b) ** c**2, (c ** sympy.Rational(123, 1000)) ** a, a**b, a**c, a ** (b + c), a]
    for form in forms:
        assert identical(form * (1 + a), form + a * form)
        assert [other for other in forms if identical(form, other)] == [form]


def test_diagnosis_finds_a_shifted_point_and_a_swap():
    best = diagnosis(sir(gamma=0.012)).iloc[0]
    assert (best["kind"], best["values"], best["explains"]) == ("decimal point", {"gamma": 0.012}, 2)
    best = diagnosis(sir(beta=0.12, gamma=0.31)).iloc[0]
    assert (best["kind"], best["values"], best["explains"]) == ("swap", {"beta": 0.12, "gamma": 0.31}, 2)


def test_diagnosis_sharpens_a_value_by_the_other_numbers():
    found = diagnosis(sir(gamma=0.17342), figures=3)
    assert (found["values"][0], found["explains"][0]) == ({"gamma": 0.17342}, 2)
    assert list(found["explains"]) == sorted(found["explains"], reverse=True)
    assert {name for values in found["values"] for name in values} == {"beta", "gamma", "mu"}


def test_diagnosis_counts_what_a_change_breaks():
    claims = ek.Claims("paper")
    claims.number("Table 1", "days", "8.065", days, sir())
    found = diagnose(claims.number("Table 1", "R0", "25.00", ek.r0, sir()), claims).set_index("change")
    assert found["breaks"].to_dict() == {
        "the printed value is 2.500": 0,
        "beta = 3.1": 0,
        "gamma = 0.0084": 1,
    }


@pytest.mark.filterwarnings("error")
def test_values_that_a_diagnosis_tries_give_the_user_no_warning():
    flows = {"-> S": "b * S", "S ->": "d * S", "S -> I": "beta * S * I", "I ->": "I"}
    values = {"b": 0.1, "d": 0.1, "beta": 2}
    model = ek.Model(flows, infected=["I"], parameters=values, initial={"S": 0.9, "I": 0.1})
    claims = ek.Claims("x")
    assert len(diagnose(claims.number("Table 1", "$R_0$", "20.0", ek.r0, model), claims))
