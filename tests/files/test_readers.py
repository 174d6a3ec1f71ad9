import datetime
import io
import random
import re
import zipfile

import openpyxl
import pytest
from samples import CSV, JULIA, JULIA_SCALARS, LATEX, MATLAB, PYTHON, SAMPLES
from support import DRI1, RI6

import srk_symbolic as srk
from srk_symbolic._readers.latex.formulas import read_cell
from srk_symbolic._simulation.problems import files as problem_files

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_is_read_exactly_with_or_without_its_suffix(file, name):
    text, scheme = SAMPLES[name]
    for path in (file(name, text), file("no suffix", text)):
        tableau = srk.load(path)
        assert tableau == srk.load(scheme)
        assert not tableau.is_rounded


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(file, encoding, line_end):
    text = srk.export(RI6.replace(name="Rößler’s"), "csv").replace("\n", line_end)
    tableau = srk.load(file("a.csv", text.encode(encoding)))
    assert (tableau, tableau.name) == (RI6, "Rößler’s")


@pytest.mark.parametrize("encoding", ["cp932", "gbk", "cp949", "cp1253"])
def test_code_pages_with_greek_letters_are_found(file, encoding):
    path = file("a.csv", "α;1\nβ1;1".encode(encoding))
    assert [srk.load(path)] == list(srk.catalog(path).values()) == [srk.load("EM")]


def test_a_stray_byte_and_trailing_spaces_change_nothing(file):
    text = "alpha1 = 1\nβ11 = 1 # R".encode() + "ößler".encode("cp1252")
    assert srk.load(file("a.jl", text)) == srk.load("EM")
    assert srk.load(file("a.h", srk.export(RI6, "c").replace("\n", " \n"))) == RI6


def test_a_problem_file_may_have_a_stray_byte_too(file):
    text = (problem_files.FOLDER / "linear.toml").read_text("utf-8")
    text = 'name = "α"\n' + re.sub(r"(?m)^name\b.*", "", text)
    assert srk.load_problem(file("a.toml", text.encode() + b"# R\xf6\xdfler")).name == "α"


def test_the_argument_of_a_function_in_latex_must_have_a_plain_end(file):
    def weight(cell):
        text = rf"\begin{{array}}{{c|c}} 0 & \\ \hline & {cell} \end{{array}}"
        return str(srk.load(file("a.tex", text)).alpha[0])

    assert weight(r"\sin x \cos x + \sin(x)^2") == "sin(x)**2 + sin(x)*cos(x)"
    for cell in (r"\sin 2x", r"\sin x^2", r"\cos \pi/7"):
        with pytest.raises(srk.InputError, match="where a function's argument ends"):
            weight(cell)


def test_another_code_page_can_be_named(file):
    path = file("a.csv", "Эйлер\nalpha;1".encode("cp1251"))
    assert srk.load(path, encoding="cp1251").name == "Эйлер"


def test_what_copying_brings_along_is_no_bar(file):
    text = '```json\n{"alpha":\xa0["１"], "beta1": [1], "name": null, "order": ["1", 1.0]}\n```\n'
    tableau = srk.load(file("a.json", text))
    assert (tableau, tableau.order) == (srk.load("EM"), (1, 1))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.active.append(["only a cover sheet"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_a_workbook_keeps_plain_formulas_exact(file):
    rows = [[], [None, "A0", 0], [None, None, "=2/3"], [None, "B0", 0], [None, None, "=SQRT(4)/3"]]
    rows += [[None, "alpha", 0.25, "3/4"], [None, "beta1", 1.0]]
    assert srk.load(file("a.xlsx", workbook(mine=rows))) == srk.load("RDI1WM")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (datetime.date(2026, 1, 4), "date"),
        ("=B7", "no saved value"),
        (True, "not a number"),
        ("#DIV/0!", "cannot read"),
    ],
)
def test_a_workbook_cell_that_is_no_number_is_an_error(file, cell, message):
    with pytest.raises(srk.InputError, match=f"sheet 'mine', row 2, entry 1: .*{message}"):
        srk.load(file("a.xlsx", workbook(mine=[["beta1", 1], ["alpha", cell]])))


@pytest.mark.parametrize("suffix", ["jl", "tex", "csv", "json", "toml", "py", "m", "c", "xlsx"])
def test_a_file_with_several_tableaux_lists_them(file, suffix):
    first, second = (
        srk.export(name, "csv" if suffix == "xlsx" else suffix) for name in ("RI6", "RI1")
    )
    content = {
        "json": f"[{first}, {second}]",
        "toml": f"[RI6]\n{first}\n[RI1]\n{second}",
        "xlsx": workbook(
            **{
                n: [row.split(",") for row in t.split("\n")]
                for n, t in (("a", first), ("b", second))
            }
        ),
    }.get(suffix, first + second)
    path = file(f"two.{suffix}", content)
    with pytest.raises(
        srk.InputError, match=r"2 tableaux: RI6 and RI1; pick one with srk.load.…, name="
    ):
        srk.load(path)
    assert list(srk.catalog(path)) == ["RI6", "RI1"]
    assert (srk.load(path, "ri6"), srk.load(f"{path}:RI1")) == (RI6, srk.load("RI1"))


def test_a_broken_neighbour_does_not_bar_a_tableau(file):
    path = file("a.jl", JULIA + "function constructOther()\n  α = [1]\n  B₄ = [1]\nend\n")
    assert srk.load(path, "constructMine") == srk.load("RI1")
    assert "no class has B₄" in srk.catalog(path).unreadable["Other"]


@pytest.mark.parametrize(
    "source",
    [
        "em = dict(alpha=[1], beta1=[1])",
        "em = {'alpha': [1], 'beta1': [1]}",
        "def make():\n    return Tableau(alpha=[1], beta1=[1], name='em')",
        "class E:\n  def __init__(self):\n    self.alpha = [1]\n    self.beta1 = self.alpha",
    ],
)
def test_python_holds_tableaux_in_many_ways(file, source):
    assert srk.load(file("a.py", source)) == srk.load("EM")


@pytest.mark.parametrize(
    ("name", "text", "old", "new", "message"),
    [
        ("a.csv", CSV, "Alpha;0,5", "Alpha;4-Jan", "line 20, entry 1: '4-Jan' is a date"),
        ("a.csv", CSV, "Alpha;0,5", "Alpha;01/02/2026", "is a date"),
        ("a.csv", CSV, "Alpha;0,5", "Alpha;2026-01-02", "is a date"),
        ("a.csv", CSV, "Alpha;0,5", "Alpha;", "line 20, entry 1: the cell is empty"),
        ("a.csv", CSV, "Alpha;0,5", "Alpha;(0,5)", "negative number"),
        ("a.csv", CSV, "Alpha;0,5", "Alpha;1.234", "thousands"),
        ("a.csv", CSV, "A0;", "A00;", "line 3: unknown key 'A00'"),
        ("a.csv", CSV, "Beta3", "Betta3", "line 23: .*did you mean beta3"),
        ("a.csv", CSV, "Beta3", "Beta2", "line 23: beta2 is given twice"),
        ("a.csv", CSV, "Beta3", "", "line 23: these values have no label"),
        ("a.csv", CSV, ";1;0;\n", "", "line 6: A1 has 2 rows"),
        ("a.jl", JULIA, "2sqrt(1//4)", "f(2)", "line 12: the function 'f' is not known"),
        ("a.jl", JULIA, "2sqrt(1//4)", "q", "line 12: 'q' has no value"),
        (
            "a.jl",
            JULIA,
            "A₁[2, 1] = 1;",
            "for i in 2:3 A₁[i, 1] = 1 end;",
            "line 10: A₁ is set inside a loop",
        ),
        (
            "a.jl",
            JULIA,
            "    return",
            "    fill!(B₀, 0)\n    return",
            "B₀ may be changed by a call",
        ),
        ("a.jl", JULIA, "β₃ =", "betta3 =", "line 19: 'β₃' has no value"),
        ("a.m", MATLAB, "beta3 =", "betta3 =", "beta3 is not assigned, but betta3 is"),
        ("a.jl", JULIA, "-1//3  1  0", "-1//3 - 1  0", "rows differ in length"),
        ("a.m", MATLAB, "A1(2,1) = q^2", "A1(99,1) = q^2", "line 5: A1 is set at a place"),
        ("a.m", MATLAB, "A0 =", "AO =", "A0 is not assigned, but AO is"),
        ("a.m", MATLAB, "A0 =", "A =", "A0 is not assigned, but A is"),
        ("a.jl", JULIA_SCALARS, "b021 =", "bO21 =", "letter for a digit"),
        ("a.py", PYTHON, "np.zeros((3, 3))", "np.array([[0] * 3] * 3)", "array of integers"),
        ("a.py", PYTHON, "print(alpha)", "A_0.T[0, 1] = 2", "through an attribute"),
        ("a.py", PYTHON, "print(alpha)", "B_0 = Matrix(B_0) * B_0", "matrix product"),
        ("a.csv", CSV, ";=1;", ";=-1^2;", "group the powers"),
        ("a.csv", CSV, ";;;\nA0", "beta 2 weights;0;1\nA0", "line 2: unknown key"),
        ("a.tex", LATEX, "342/491", "2^10", "braces missing"),
        ("a.m", MATLAB, "sqrt(3) * B1", "B1^2", "line 9: .* on a matrix"),
        ("a.py", PYTHON, "25 / 144", "25 // 144", "line 5: .*// is not a fraction"),
        ("a.py", PYTHON, "dtype=float", "dtype=int", "line 10: .* array of integers"),
        ("a.py", PYTHON, "print(alpha)", "if x:\n    A_0[1, 0] = 2", "A_0 is set inside"),
        ("a.py", PYTHON, "print(alpha)", "A_0.fill(0)", "A_0 may be changed by a call"),
        ("a.tex", LATEX, "342/491", r"\mymacro", r"line 12: .*mymacro.* is not understood"),
        ("a.tex", LATEX, "342/491", r"1\frac12", "mixed number"),
        ("a.tex", LATEX, "342/491", "34 2", "side by side"),
        ("a.tex", LATEX, "1 & -1 & 2 &", "1 & & 2 &", "line 9: .*not above the weights"),
        ("a.tex", LATEX, "  0 & \\\\\n", "", "not 3 equal bands"),
        ("a.json", '{"alpha": [1]}', "[1]", "[1/2]", "line 1, column 13.*in quotes"),
        ("a.json", '{"alpha": [1]}', "[1]", '[1], "alpha": [2]', "appears twice"),
        ("a.json", '{"alpha": [1]}', "[1]", '[1], "α": [2]', "given twice"),
        ("a.json", '{"alpha": [1]}', "[1]", "[NaN]", r"alpha\[1\].*finite"),
        ("a.json", '{"alpha": [1]}', "[1]", '[1], "format": "srk-tableau/2"', "this version reads"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_what_cannot_be_read_is_an_error_with_its_line(file, name, text, old, new, message):
    assert old in text
    with pytest.raises(srk.InputError, match=message):
        srk.load(file(name, text.replace(old, new, 1)))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.py", "alpha = np.array([-1.0])\nbeta1 = alpha\nbeta1 *= -1"),
        ("a.jl", "α = @SVector [-1.0]\nβ⁽¹⁾ = α\nβ⁽¹⁾ .*= -1"),
        ("a.m", "alpha = 1; beta1 = -alpha; beta1 = -beta1; A0(1,1) = 0;"),
        ("a.py", "alpha = beta1 = Matrix(1, 1, [1])"),
        ("a.csv", "A0\n0,\nalpha\n1\nbeta1\n1"),
    ],
)
def test_arrays_are_shared_and_changed_as_in_their_language(file, name, text):
    assert srk.load(file(name, text)) == srk.load("EM")


def test_source_code_is_never_run(file, tmp_path):
    witness = tmp_path / "ran"
    attack = f"open({str(witness)!r}, 'w').write('x')"
    assert srk.load(file("a.py", f"{attack}\nalpha = [1]\nbeta1 = [1]")) == srk.load("EM")
    with pytest.raises(srk.InputError):
        srk.load(file("b.py", f"alpha = [{attack}]"))
    assert not witness.exists()


def test_a_note_cannot_hide_an_edit(file):
    text = srk.export(DRI1, "python")
    assert "0.83458832858346" in text
    assert not srk.verify(file("a.py", text.replace("[0.83458832858346", "[0.83458832858946")))


def zip_bomb():
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(20_000_000))
    return data.getvalue()


HUGE = ["9^(9^9)", "1e999999999", "9" * 5000, "(" * 10_000 + "1" + ")" * 10_000, "exp(exp(exp(9)))"]
HUGE += ["(1 + sqrt(2))^99999", "(a+b+c+d+e+f)^99", "2^(1/10^9)", "√" * 5000 + "2"]


@pytest.mark.parametrize("entry", HUGE, ids=lambda text: text[:12])
@pytest.mark.parametrize(
    ("suffix", "template"),
    [
        ("json", '{"alpha": ["@"]}'),
        ("toml", 'alpha = ["@"]'),
        ("csv", "alpha,@"),
        ("jl", "α = [@]"),
        ("m", "alpha = [@];"),
        ("py", "alpha = [@]"),
        ("c", "double alpha[] = {@};"),
    ],
)
def test_entries_past_the_limits_are_refused(file, suffix, template, entry):
    text = template.replace("@", entry.replace("^", "**") if suffix == "py" else entry)
    with pytest.raises(srk.InputError) as refusal:
        srk.load(file(f"a.{suffix}", text))
    assert len(str(refusal.value)) < 400


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", lambda: " " * 3_000_000, "larger than the limit"),
        ("a.json", lambda: "[" * 100_000, "nested too deep"),
        ("a.json", lambda: '{"alpha": [' + "0," * 64 + "1]}", "1 to 64 stages"),
        ("a.toml", lambda: "a." * 100_000 + "a = 1", "nested too deep"),
        ("a.xlsx", zip_bomb, "unpacked"),
        ("a.xlsx", lambda: "not a workbook", "not an xlsx"),
        ("a.tex", lambda: LATEX.replace("342/491", "{" * 4000 + "1" + "}" * 4000), "nested"),
        ("a.py", lambda: "import numpy as np\nalpha = np.zeros((10**5, 10**5))", "at most"),
        ("a.py", lambda: "alpha = [0] * 10**12", "at most"),
        ("a.c", lambda: "double alpha[1000000000] = {1};", "at most"),
        ("a.cpp", lambda: "std::vector<double> alpha(1000000000, 1.0);", "at most"),
        ("a.cpp", lambda: "void f() { T t; t.alpha[1000000000] = 1; }", "does not have"),
        ("a.c", lambda: "void f()" + "{" * 900 + "x;" + "}" * 900, "nested too deep"),
        ("a.jl", lambda: "α = [1]\n" * 10_001, "at most 200000 characters and 10000 lines"),
        ("a.m", lambda: "x = 99;\n" + "x = x*x;\n" * 100 + "alpha = x;", "too large"),
        ("a.m", lambda: "alpha = 1;\n" + "alpha = [alpha alpha];\n" * 100, "at most"),
    ],
)
def test_files_past_the_limits_are_refused(file, name, content, message):
    with pytest.raises(srk.InputError, match=message):
        srk.load(file(name, content()))


FUZZ_ROUNDS = 80
PIECES = [
    *"[](){},;:=+-*/^\\'\"#%&$._ \n01√α",
    "end",
    "function",
    "\\frac",
    "\\\\",
    "9e9",
    "alpha",
    "//",
    "\0",
]


def mutated(text, sampler):
    for _ in range(sampler.randint(1, 3)):
        start, other = sampler.randrange(len(text) + 1), sampler.randrange(len(text) + 1)
        insert = sampler.choice(
            ["", sampler.choice(PIECES), text[other : other + sampler.randint(1, 30)]]
        )
        text = text[:start] + insert + text[start + sampler.choice([0, 1, 1, 7]) :]
    return text


@pytest.mark.parametrize("name", [*SAMPLES, "exported.json", "problem.toml"])
def test_fuzzing_yields_only_clear_errors(file, name):
    texts = {
        "exported.json": srk.export("order21"),
        "problem.toml": (problem_files.FOLDER / "linear.toml").read_text("utf-8"),
    }
    text, sampler, errors = texts.get(name) or SAMPLES[name][0], random.Random(name), []
    for _ in range(FUZZ_ROUNDS):
        try:
            (srk.load_problem if name == "problem.toml" else srk.load)(
                file(name, mutated(text, sampler))
            )
        except srk.InputError as error:
            errors.append(str(error))
    assert errors
    assert all(name in error and len(error) < 500 for error in errors)


@pytest.mark.parametrize(
    ("text", "value"),
    [("10²³", 10**23), ("1/2³²", "1/4294967296"), ("2⁻¹⁰", "1/1024"), ("3²2", None)],
)
def test_raised_digits_are_one_exponent(text, value):
    if value is None:
        with pytest.raises(srk.InputError):
            srk.Tableau(alpha=[text])
    else:
        assert srk.Tableau(alpha=[text]) == srk.Tableau(alpha=[value])


@pytest.mark.parametrize(
    "cell",
    [r"1{-\frac12}", r"2\mathbf{-1}", "{1+2}/4", "-{1+2}", "{2}{3}", r"1{\frac12}", "{2/3}^2"],
)
def test_braces_that_group_otherwise_than_they_print_are_refused(cell):
    with pytest.raises(srk.InputError, match="cannot read"):
        read_cell(cell)


@pytest.mark.parametrize(
    "cell",
    [r"{-\frac12}", r"\mathbf{-0.5}", "{(1-3)}/4", r"-{\sqrt{\frac14}}", r"\frac{{1-3}}{{2}^2}"],
)
def test_harmless_braces_are_read(cell):
    assert read_cell(cell) * 2 == -1


def test_names_that_differ_only_in_case_are_listed_apart(file):
    text = '{"m": {"alpha": [1], "beta1": [1]}, "M": {"alpha": [2], "beta1": [1]}}'
    listing = srk.catalog(file("two.json", text))
    assert [listing[name].alpha[0] for name in "mM"] == [1, 2]
