import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from conditions.exact.notation import tidy, to_decimal, to_source
from conditions.exact.parser import parse
from conditions.exact.signs import sign
from conditions.exact.zero_test import is_zero

IDENTITIES = [
    "sqrt(5 + 2*sqrt(6)) - sqrt(2) - sqrt(3)",
    "sqrt(2 + sqrt(3)) - (sqrt(6) + sqrt(2))/2",
    "cbrt(2 + sqrt(5)) + cbrt(2 - sqrt(5)) - 1",
    "cbrt(cbrt(2) - 1) - cbrt(1/9) + cbrt(2/9) - cbrt(4/9)",
    "1/(sqrt(2) + sqrt(3) + sqrt(5)) - (2*sqrt(3) + 3*sqrt(2) - sqrt(30))/12",
    "(x^2 - 2)/(x - sqrt(2)) - x - sqrt(2)",
    "x*sqrt(5 + 2*sqrt(6)) - x*sqrt(2) - x*sqrt(3)",
    "(1 + sqrt(x))^2 - 1 - x - 2*sqrt(x)",
    "1/(1 + 1/(1 + x)) - (1 + x)/(2 + x)",
]


@pytest.mark.parametrize("text", IDENTITIES)
def test_identities_are_proved_and_near_misses_are_refuted(text):
    assert is_zero(parse(text)) is True
    assert is_zero(parse(text + " + 1/10^300")) is False


@pytest.mark.parametrize(
    "text",
    ["sqrt(10^400 + 1) - 10^200", "sqrt(x^2) - x", "x*y - x", "exp(pi*sqrt(163)) - 640320^3 - 744"],
)
def test_lookalikes_are_not_zero(text):
    assert is_zero(parse(text)) is False


@pytest.mark.parametrize("text", ["sin(1)^2 + cos(1)^2 - 1", "sin(x)^2 + cos(x)^2 - 1"])
def test_what_cannot_be_proved_is_undecided(text):
    assert is_zero(parse(text)) is None


@given(st.integers(2, 10**6), st.integers(2, 10**6), st.integers(-1, 1))
def test_the_sign_of_a_nested_radical_is_that_of_its_square(a, b, shift):
    nested = sp.sqrt(a + b + 2 * sp.sqrt(a * b) + sp.Rational(shift, 10**60))
    assert sign(nested - sp.sqrt(a) - sp.sqrt(b)) == shift


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("3*sqrt(18658)/491", "3*sqrt(38/491)"),
        ("3/5 - sqrt(6)/10", "(6 - sqrt(6))/10"),
        ("sqrt(5 + 2*sqrt(6))", "sqrt(2) + sqrt(3)"),
        ("1/(sqrt(2) - 1)", "1 + sqrt(2)"),
    ],
)
def test_radicals_are_written_readably(text, written):
    assert to_source(tidy(parse(text))) == written


def test_rounding_is_correct_beside_a_tie():
    assert str(to_decimal(parse("sqrt(1/64 + 1/10^50)"), 2)) == "0.13"
    assert str(to_decimal(parse("sqrt(1/64 - 1/10^50)"), 2)) == "0.12"
