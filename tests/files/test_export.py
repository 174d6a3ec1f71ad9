import csv
import io
import json
import warnings
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st
from own_classes import SHARED
from support import DRI1, RI6, TABLEAUX, rounded

import srk_symbolic as srk
from srk_symbolic._exporters import _COEFFICIENTS, format_for
from srk_symbolic._exporters.document import Document

READ_BACK = ["json", "toml", "csv", "tex", "py", "jl", "m", "c"]
WITH_PLACES = [name for name in srk.classes() if name != "random"]

rationals = st.fractions(-100, 100, max_denominator=10**4).map(lambda q: f"({q})")
numbers = st.one_of(
    rationals,
    st.builds("{} + {}*sqrt({})".format, rationals, rationals, st.integers(2, 10**6)),
    st.builds("{}/(1 + sqrt(2 + cbrt({})))".format, rationals, st.integers(2, 99)),
    st.builds("{}*cos(pi/7) + exp(-2)".format, rationals),
    st.builds("{}/10^{}".format, st.integers(-(10**30), 10**30), st.integers(0, 60)),
    st.floats(-1e6, 1e6).filter(lambda x: abs(x) > 1e-30).map("{:.9g}".format),
)


@st.composite
def tableaux(draw):
    """Of any class, ours or a user's, and implicit now and then."""
    definition = draw(st.sampled_from([*WITH_PLACES, SHARED]))
    general = srk.Tableau.symbolic(draw(st.integers(1, 3)), definition)
    places = general.free_entries() if draw(st.integers(0, 3)) else list(general.entries())
    entries = draw(st.dictionaries(st.sampled_from(places), numbers, max_size=5))
    zeros = dict.fromkeys(general.entries(), 0)
    return general.with_entries(zeros | entries, name=draw(st.text(max_size=12)))


@st.composite
def random_tableaux(draw):
    word = draw(st.text("ab", min_size=1, max_size=3))
    shares = draw(st.lists(st.integers(1, 9), min_size=1, max_size=3))
    outcomes = [
        {
            "probability": Fraction(share, sum(shares)),
            "A": [[draw(rationals) for _ in range(i)] for i in range(len(word))],
            "weights": [draw(numbers) for _ in word],
        }
        for share in shares
    ]
    return srk.load({"class": "random", "stages": word, "outcomes": outcomes})


def through(tableau, suffix, directory, digits=None):
    """Past the verdict that ``srk.export`` gives, which takes longer than all the rest."""
    text = _COEFFICIENTS[format_for(suffix, None)](Document(tableau, "unchecked", digits))
    (path := directory / f"export.{suffix}").write_text(text + "\n", "utf-8")
    with warnings.catch_warnings(action="error"):  # Our own files need no note.
        return srk.load(path)


@pytest.mark.parametrize("suffix", READ_BACK)
@settings(max_examples=16)
@example(tableau=DRI1.replace(name="no\xa0break"))
@given(tableau=st.one_of(tableaux(), tableaux(), random_tableaux()))
def test_what_we_export_comes_back_equal(suffix, tmp_path, tableau):
    back = through(tableau, suffix, tmp_path)
    assert (back, back.method_class) == (tableau, tableau.method_class)
    assert back.is_rounded == tableau.is_rounded
    assert back.name == tableau.name or suffix == "csv" or not tableau.name


@pytest.mark.parametrize("suffix", READ_BACK)
def test_the_catalogue_and_rounded_input_come_back_with_their_labels(suffix, tmp_path):
    # RT3 is as large as all the others together, and FourPoint22 stands for its class.
    names = [name for name in TABLEAUX if name != "RT3" or suffix in ("json", "c")]
    for tableau in (*map(srk.load, names), rounded(DRI1, ".7g")):
        back = through(tableau, suffix, tmp_path)
        assert (back, back.file_labels()) == (tableau, tableau.file_labels())
    assert srk.verify(back).digits == 7


@pytest.mark.parametrize("suffix", ["json", "toml", "csv", "tex", "py"])
def test_symbolic_tableaux_come_back(suffix, tmp_path):
    odd = srk.Tableau(alpha=["λ + lambda*x_1", "sp/alpha"], beta1=["c0^2", "E"])
    for tableau in (srk.load("4aii"), srk.load("order21"), srk.Tableau.symbolic(2), odd):
        back = through(tableau, suffix, tmp_path)
        assert (back, len(back.constraints)) == (tableau, len(tableau.constraints))


@pytest.mark.parametrize("suffix", READ_BACK)
def test_digits_round_correctly_and_read_back_as_rounded(suffix, tmp_path):
    back = through(DRI1, suffix, tmp_path, digits=40)
    with mpmath.workdps(80):
        expected = mpmath.nstr(3 * mpmath.sqrt(mpmath.mpf(38) / 491), 40)
    assert back.B1[1, 0] == sp.Rational(*Decimal(expected).as_integer_ratio())
    assert srk.verify(back).digits == 40


def test_a_c_export_is_read_back_from_its_path(tmp_path):
    srk.export("SRA1", path=(path := tmp_path / "a.h"))
    assert srk.load(path) == srk.load("SRA1")
    path.write_text(path.read_text().replace("{0.75", "{0.76").replace(", 0.75}", ", 0.76}"))
    assert srk.load(path).A0[1, 0] == sp.Rational(19, 25)


def test_python_gets_the_nearest_doubles():
    exec(srk.export("DRI1-A2", "python"), names := {})
    for entry, value in srk.load("DRI1-A2").entries().items():
        place = tuple(index - 1 for index in entry[1:] if index)
        assert names[entry.block][place] == float(Decimal(str(value.evalf(50))))


def test_a_family_and_the_conditions_run_as_python():
    exec(srk.export("4aii", "python"), family := {})
    assert family["A0"] == srk.load("4aii").A0
    assert len(family["constraints"]) == 7
    exec(srk.export(srk.conditions(), "python"), code := {})
    blocks = {
        n: np.vectorize(lambda q: Fraction(q.p, q.q))(np.array(getattr(RI6, n))).squeeze()
        for n in RI6.blocks()
    }
    assert set(code["residuals"](**blocks).values()) == {0}
    assert [
        n for n, r in code["residuals"](**blocks | {"beta2": blocks["beta2"] / 4}).items() if r
    ] == [15]
    exec(srk.export(srk.conditions(stages=2), "python"), expanded := {})
    assert expanded["residuals"] == {q.number: q.expression for q in srk.conditions(stages=2)}
    assert len(json.loads(srk.export("conditions", "json"))["conditions"]) == 59


@pytest.mark.parametrize("to", [*READ_BACK, "markdown", "fortran", "diffrax"])
def test_each_export_says_what_was_verified(to):
    assert "Order (3, 2) holds exactly" in srk.export("DRI1", to)
    with pytest.warns(UserWarning, match="condition 15 fails"):
        assert "WARNING" in srk.export(RI6.replace(beta2=[]), to)


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "x\n=1", "1/2"])
def test_a_name_stays_text_in_a_spreadsheet(name):
    rows = list(csv.reader(io.StringIO(srk.export(RI6.replace(name=name), "csv"))))
    assert rows[1][0] == "name"
    assert rows[1][1][0] in "'x"
    assert rows[2][0] == "source"


def test_a_name_stays_text_in_markdown():
    text = srk.export(RI6.replace(name="<script>[a](b)|`$x$`\n# c"), "markdown").split("\n")[0]
    assert not any(mark in text for mark in ("<script", "[a]", "|", "`", "$", "# c"))


def test_a_failed_export_leaves_the_file_alone(file):
    path = file("kept.c", "mine")
    with pytest.raises(srk.InputError, match="needs numbers"):
        srk.export("4aii", path=path)
    assert path.read_text() == "mine"
    assert [entry.name for entry in path.parent.iterdir()] == ["kept.c"]


@pytest.mark.parametrize(
    ("to", "block"), [("c", "static"), ("julia", "begin"), ("matlab", "until")]
)
def test_a_block_named_as_a_keyword_is_refused_in_that_language_alone(to, block):
    def euler(step, c):
        noise = step.total(step.diffusion() * step.three_point()[step.k])
        return step.drift() * getattr(c, block)[0] + noise

    scheme = srk.MethodClass("odd", euler, weights=[block], order=1).method(**{block: [1]})
    with pytest.raises(srk.InputError, match=f"the block {block} cannot be a variable"):
        srk.export(scheme, to)
    assert f"{block} = np.array" in srk.export(scheme, "python")


@pytest.mark.parametrize("stem", ["end", "sqrt", "zeros"])
def test_a_matlab_stepper_cannot_hide_what_it_calls(stem, tmp_path):
    with pytest.raises(srk.InputError, match=f"already uses the name {stem}"):
        srk.export("EM", stepper=True, path=tmp_path / f"{stem}.m")
    assert list(tmp_path.iterdir()) == []
    assert "function y = D1(" in srk.export("EM", stepper=True, path=tmp_path / "D1.m")
