"""Which class a tableau is read in, in every format."""

import json
import re
import warnings

import pytest
from support import RI6

import srk_symbolic as srk

FORMATS = ["json", "toml", "csv", "py", "jl", "m", "c", "tex"]
RALSTON = {
    "json": '{"a": [[], ["2/3"]], "b": ["1/4", "3/4"], "c": [0, "2/3"]}',
    "csv": "A,0,0\nA,2/3,0\nb,1/4,3/4",
    "jl": "function ralston()\n a = [0 0; 2//3 0]\n b = [1//4, 3//4]\n c = [0, 2//3]\nend",
    "m": "a21 = 2/3; b1 = 1/4; b2 = 3/4; c2 = 2/3;",
    "cpp": "T f() { T t; t.aMatrix[1][0] = 2./3; t.bArray = {.25, .75}; return t; }",
    "tex": r"\begin{array}{c|cc} 0 \\ 2/3 & 2/3 \\ \hline & 1/4 & 3/4 \end{array}",
}


@pytest.fixture(scope="module")
def unnamed():
    """An export that says nothing of its class."""
    from srk_symbolic._exporters import _COEFFICIENTS, format_for
    from srk_symbolic._exporters.document import Document

    def text(name, suffix):
        written = _COEFFICIENTS[format_for(suffix, None)](Document(srk.load(name), "unchecked"))
        return re.sub(r"(?m)^\W*(srk )?(class|strong|structure)\b.*\n", "", written)

    return text


def loaded(path, **options):
    with warnings.catch_warnings(record=True, action="always") as notes:
        return srk.load(path, **options), [str(note.message) for note in notes]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("name", ["W2Ito1", "RS1", "SRA1", "GeneralShARK"])
def test_the_one_class_with_these_blocks_is_chosen_with_a_note(file, unnamed, name, suffix):
    found, (note,) = loaded(path := file(f"a.{suffix}", unnamed(name, suffix)))
    assert found == srk.load(name)
    assert note.startswith(f"{path}: read in the class {found.method_class}, ")
    assert loaded(path, method_class=found.method_class) == (found, [])


@pytest.mark.parametrize("suffix", FORMATS[:-1])
@pytest.mark.parametrize("name", ["SRIW1", "PL1WM", "SRS2"])
def test_blocks_of_the_papers_class_stay_in_it_unless_another_is_asked(file, unnamed, name, suffix):
    scheme, path = srk.load(name), file(f"a.{suffix}", unnamed(name, suffix))
    assert loaded(path) == (scheme.replace(method_class="2009"), [])
    assert loaded(path, method_class=scheme.method_class) == (scheme, [])


def test_two_bands_in_latex_are_told_by_their_weights(file, unnamed):
    assert loaded(file("a.tex", unnamed("SRIW1", "tex")))[0] == srk.load("SRIW1")
    path = file("a.tex", unnamed("SRS2", "tex"))
    with pytest.raises(srk.InputError, match=r"SRI-general and SRS-general each .* method_class"):
        srk.load(path)
    assert srk.load(path, method_class="SRS-general") == srk.load("SRS2")
    assert srk.load(path, method_class="2009") == srk.load("SRS2").replace(method_class="2009")


def test_a_fault_in_latex_is_named_in_the_layout_that_the_array_has(file, unnamed):
    with pytest.raises(srk.InputError, match=r"line \d+: .*mine.* is not understood"):
        srk.load(file("a.tex", unnamed("SRIW1", "tex").replace("-5", r"\mine")))


def test_an_array_in_no_known_layout_is_listed(file):
    text = r"\begin{array}{c|cc|cc} 0 \\ 1 & 1 & & 1 \\ \hline & 0 & 1 & 1 & 0 \end{array}"
    found = srk.catalog(path := file("a.tex", srk.export(RI6, "latex") + text))
    assert "no class has a layout with 3 groups" in found.unreadable["#2"]
    assert loaded(path) == (RI6, [f"{path}: passed over #2; srk.catalog lists all"])


def test_only_a_c1_without_its_matrix_means_the_additive_class():
    blocks = {"alpha": [1, 0], "beta1": [1, 0], "c1": [1, 0]}
    assert loaded(blocks)[0].method_class == "SRA"
    assert loaded(blocks | {"c1": [0, 0]})[0].method_class == "2009"
    for wrong in ({"A1": [[], [1]]}, {"B1": [[], [1]]}, {"class": "2009"}):
        with pytest.raises(srk.InputError, match=r"c1\[1\] is 1, which is not the row sum"):
            srk.load(blocks | wrong)
    with pytest.raises(srk.InputError, match=r"c0\[2\] is 1, which is not the row sum"):
        srk.load({"alpha": [1, 0], "c0": [0, 1]})


def test_a_block_that_the_class_lacks_must_be_zero(file):
    path = file(
        "a.py", "alpha = [1]\nbeta1 = [1]\nc1 = [1]\nB1 = [[0]]\nbeta3 = [@]".replace("@", "0")
    )
    assert srk.load(path, method_class="SRA").c1[0] == 1
    with pytest.raises(srk.InputError, match="SRA has no beta3"):
        srk.load(file("a.py", path.read_text().replace("3 = [0]", "3 = [2]")), method_class="SRA")


@pytest.mark.parametrize(
    "text",
    [
        "t = Tableau(alpha=[1], beta1=[1], method_class='SRI')",
        "t = {'class': 'SRI', 'alpha': [1], 'beta1': [1]}",
        'alpha = [1]\nbeta1 = [1]\n# srk class: "SRI"',
    ],
)
def test_source_code_may_state_its_class(file, text):
    assert srk.load(file("a.py", text)).method_class == "SRI"


def test_a_random_tableau_may_be_a_dictionary_in_python(file):
    scheme = srk.load("FourPoint22")
    keys = {key: scheme.to_file()[key] for key in ("class", "stages", "outcomes")}
    assert srk.load(file("a.py", f"scheme = {json.dumps(keys)}")) == scheme


@pytest.mark.parametrize("suffix", ["py", "jl", "m", "c", "tex", "csv"])
def test_exports_of_different_classes_may_share_a_file(file, suffix):
    names = ["RI6", "SRA1", "SEA", "EM"]
    found = srk.catalog(file(f"a.{suffix}", "".join(srk.export(n, suffix) for n in names)))
    assert dict(found) == {name: srk.load(name) for name in names}


@pytest.mark.parametrize("suffix", RALSTON)
def test_a_plain_butcher_tableau_is_an_ode_method_or_driven_by_the_increment(file, suffix):
    A, b = [[], ["2/3"]], ["1/4", "3/4"]
    ode, (note,) = loaded(path := file(f"a.{suffix}", RALSTON[suffix]))
    assert ode == srk.Tableau(A0=A, alpha=b)
    assert "ODE method" in note
    driven, (note,) = loaded(path, method_class="space-time")
    assert driven == srk.Tableau(A=A, b=b, AW=A, bW=b, method_class="space-time")
    assert "AW = A and bW = b" in note
    assert loaded(path, method_class="SRI")[0] == ode.replace(method_class="SRI")


def test_a_stated_class_gets_no_noise_that_the_file_lacks():
    keys = json.loads(RALSTON["json"]) | {"class": "space-time"}
    assert not any(srk.load(keys, method_class="space-time").bW)


def test_a_second_row_of_weights_in_latex_is_embedded_and_a_third_gets_a_note(file):
    pair, _ = loaded(file("a.tex", RALSTON["tex"].replace("3/4", "3/4 \\\\\n & 1 & 0")))
    assert list(pair.embedded.alpha) == [1, 0]
    _, notes = loaded(file("a.tex", RALSTON["tex"].replace("3/4", "3/4" + "\\\\\n & 1 & 0" * 2)))
    assert notes[1].endswith("left out, as no part of the tableau: line 2 and line 3")


def test_an_ode_tableau_beside_a_stochastic_one_is_listed_and_named(file):
    path = file("a.jl", RALSTON["jl"] + "\nfunction em()\n α = [1]; β₁ = [1]\nend")
    assert list(srk.catalog(path)) == ["ralston", "em"]
    assert loaded(path) == (srk.load("EM"), [f"{path}: passed over ralston; srk.catalog lists all"])


def test_a_broken_item_of_a_table_is_listed(file):
    found = srk.catalog(file("a.json", '{"B": {"alpha": [1]}, "C": {"alfa": [1]}}'))
    assert (list(found), list(found.unreadable)) == (["B"], ["C"])


def test_a_listing_does_not_drown_in_notes(cli, file):
    one = "def f{0}():\n  alpha = [1, 0]\n  beta0 = [1, 0]\n  bhat{0} = [0, 1]\n"
    done = cli("catalog", file("a.py", "".join(map(one.format, range(30)))))
    assert done.out.count("W2Ito") == 30
    assert done.err.count("warning") == 4
    assert "a.py:f0: left out" in " ".join(done.err.split())


def test_a_heading_is_not_taken_for_a_block_of_another_class(file):
    assert loaded(file("a.csv", "B,first\nalpha,1\nbeta1,1")) == (srk.load("EM"), [])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.py", "alpha = [1]\nB_w, b_w, b_n = [[1/2]], [1], [1/3]"),
        ("a.csv", "alpha,1\nBW,1/2\nbW,1\nbN,1/3"),
        ("a.json", '{"α": [1], "BW": [["1/2"]], "bw": [1], "bN": ["1/3"]}'),
    ],
)
def test_the_class_an_is_told_by_its_noise_and_its_blocks_by_their_first_letter(name, text, file):
    expected = srk.Tableau(alpha=[1], BW=[["1/2"]], bW=[1], bN=["1/3"], method_class="AN")
    assert loaded(file(name, text))[0] == expected
    assert "BW_matrix(1, 1)" in srk.export(expected.replace(bN=[0], order=(1, 1)), "fortran")


def test_a_matrix_a_beside_alpha_is_not_enough_for_the_class_an():
    with pytest.raises(srk.InputError, match="no class has A beside alpha"):
        srk.load({"alpha": [0, 1], "A": [[], ["1/2"]]})


def test_a_variable_of_the_step_does_not_make_it_the_class_an(file):
    text = "def step(b, y):\n  alpha, beta1 = [1], [1]\n  b_n = b(y)\n  return beta1[0] * b_n"
    assert loaded(file("a.py", text))[0] == srk.load("EM")
