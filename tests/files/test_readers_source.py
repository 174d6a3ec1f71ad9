"""Source code is read as its language would run it, or refused."""

import random
import subprocess
import sys

import pytest
import sympy as sp
from samples import CPP, DIFFRAX, C
from support import ROOT, module, tool

import srk_symbolic as srk

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EM, RDI1WM = srk.load("EM"), srk.load("RDI1WM")


@pytest.mark.parametrize(
    ("suffix", "written", "expected"),
    [
        ("jl", "[1 -2]", [1, -2]),
        ("jl", "[1 - 2]", [-1]),
        ("jl", "[1 -  2 +3 (4) -(5)]", [-1, 3, 4, -5]),
        ("jl", "[1 // 2 -1 // 2]", ["1/2", "-1/2"]),
        ("jl", "[2*(x)^2 1/(1 + x)*2 1-(x) -(x)]", [18, "1/2", -2, -3]),
        ("jl", "[1 -√4 √9]", [1, -2, 3]),
        ("jl", "[1/2x, 2^2x, -2^2, 2^3^2, 2x^2, 6/2//3]", ["1/6", 64, -4, 512, 18, 9]),
        ("jl", "[1/2√4, √4x, 2(1 + x), 1f-1]", ["1/4", 6, 8, "1/10"]),
        ("jl", "[1 +\n 2\n -3]  # [9]", [3, -3]),
        ("jl", "[[1 2]; [3 4]][2, :]", [3, 4]),
        ("jl", "[1 2; 3 4] * ones(size([0, 0]))", [3, 7]),
        ("m", "[1 -2, 1 - 2 -x]", [1, -2, -1, -3]),
        ("m", "[-2^2 2^3^2 2^-1^2 -x.^2]", [-4, 64, "1/4", -9]),
        ("m", "1./[1 2 4]", [1, "1/2", "1/4"]),
        ("m", "[1 ... [9]\n -2]'", [1, -2]),
        ("m", "[1 2; 3 4] * [1 1]'", [3, 7]),
        ("c", "{1 / 2, 1. / 2, -7 / 2, x / 2, 1 / 2 * 2.0, 2.0 * 1 / 2}", [0, 0.5, -3, 1, 0, 1]),
        ("c", "{(double) 1 / 2, (double) (1 / 2), (int) 2.9 / 4, 010, 0x1F}", [0.5, 0, 0, 8, 31]),
    ],
)
def test_expressions_group_and_divide_as_in_their_language(file, suffix, written, expected):
    text = {"jl": "x = 3\nα = @", "m": "x = 3;\nalpha = @;", "c": "int x = 3; double alpha[] = @;"}
    found = srk.load(file(f"a.{suffix}", text[suffix].replace("@", written)))
    assert found == srk.Tableau(alpha=expected)


def expression(sampler, operators, leaves, depth=3):
    if not depth or sampler.random() < 0.2:
        return sampler.choice(leaves)
    left, right = (expression(sampler, operators, leaves, depth - 1) for _ in "lr")
    operator = sampler.choice(operators)
    right = sampler.choice(leaves) if operator in ("/", " / ") else right
    right = sampler.choice(["2", "-1"]) if "^" in operator else right
    left = sampler.choice(leaves) if "^" in operator else left
    return sampler.choice(["{}", "{}", "({})", "-({})"]).format(left + operator + right)


def test_octave_computes_the_same_entries(file, tmp_path):
    sampler, operators = random.Random(1), ["+", " - ", " -", " +", "*", " / ", "^", ".^"]
    rows = [expression(sampler, operators, ["2", "3", "-5", "7.", "x"]) for _ in range(60)]
    rows = [row.replace("--", "- -") for row in rows]  # Octave has a -- of its own.
    lines = [f"function f{n}()\nx = 4;\nalpha = [{row} 1];\nend\n" for n, row in enumerate(rows)]
    script = "".join(f"x = 4; printf('%.17g ', [{row} 1]); printf('\\n');\n" for row in rows)
    printed = tool(
        tmp_path, "octave", "--no-gui", "--quiet", file("entries.m", script)
    ).splitlines()
    found = srk.catalog(file("a.m", "".join(lines)))
    assert len(found) == len(printed) == len(rows)
    for tableau, line in zip(found.values(), printed, strict=True):
        assert list(map(float, tableau.alpha)) == pytest.approx(list(map(float, line.split())))


def test_a_c_compiler_computes_the_same_entries(file, tmp_path):
    sampler, leaves = random.Random(2), ["2", "7", "-5", "3.", "n", "x", "k[1]", "(double) 3", "H"]
    entries = [expression(sampler, [" + ", " - ", " * ", " / "], leaves) for _ in range(60)]
    text = "#define H (9 / 2)\nint main(void) {\n  int n = 9.5, k[] = {1, 3}; double x; x = 6;\n"
    text += f"  double alpha[] = {{{', '.join(entries)}}};\n"
    text += '  for (int i = 0; i < 60; i++) printf("%.17g ", alpha[i]);\n}\n'
    tool(tmp_path, "gcc", "-o", "run", path := file("a.c", "#include <stdio.h>\n" + text))
    printed = list(map(float, tool(tmp_path, "./run").split()))
    assert list(map(float, srk.load(path).alpha)) == pytest.approx(printed)


def test_a_division_of_integers_gets_a_note(file):
    with pytest.warns(UserWarning, match="a.c: line 2 divides integers, so 1/2 is 0"):
        found = srk.load(file("a.c", "double beta1[2] = {1};\ndouble alpha[] = {1/2, 0.5};"))
    assert list(found.alpha) == [0, sp.S.Half]


STRUCT = "struct T { double A0[2][2], B0[2][2]; double alpha[2]; double beta1[2] = {1}; };\n"
BLOCKS = "A0=[[], [2/3]], B0=[[], [2/3]], alpha=[1/4, 3/4]"


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("cpp", STRUCT + "T t = {{{0}, {2./3}}, {{0}, {2./3}}, {.25, .75}};"),
        ("cpp", STRUCT + "T f() { return {.A0 = {{}, {2./3}}, {{}, {2./3}}, {.25, .75}}; }"),
        ("cpp", STRUCT + "void f() { T t; t.A0[1][0] = t.B0[1][0] = 2./3; t.alpha = {.25, .75}; }"),
        ("cpp", "void f(T *t) { t->a021 = t->b021 = 2/3.; t->alpha1 = .25; t->alpha2 = .75;\n"
         "t->beta11 = 1; }"),
        ("cpp", "struct M { M() : alpha{.25, .75}, beta1{1, 0} { A0[1][0] = 2./3; B0 = A0; } };"),
        ("cpp", "const auto m = [] { T t{}; t.A0 = {{{0, 0}, {2./3, 0}}}; t.B0 = t.A0;\n"
         "t.alpha[1] = .75; t.alpha[0] = .25; t.beta1[0] = 1; t.B1 = {{0}}; return t; }();"),
        ("c", "double A0[2][2], B0[2][2], alpha[2], beta1[2];\nvoid init(void) {\n"
         "A0[1][0] = B0[1][0] = 2./3; alpha[0] = .25; alpha[1] = 1 - alpha[0]; beta1[0] += 1; }"),
        ("py", f"t = dict({BLOCKS})\nt['beta1'] = [1, 0]"),
        ("py", f"noise = dict(beta1=[1, 0])\nt = Tableau(**noise, {BLOCKS})\nprint(t)"),
        ("py", f"register('mine', Tableau({BLOCKS}, beta1=[1, 0]))"),
        ("py", f"def get(name):\n  if name == 'mine':\n    return dict({BLOCKS}, beta1=[1])"),
        ("py", "A0 = B0 = [[], [2/3]]\nalpha = [1/4, 3/4]\nb1 = [1, 0]\n"
         "t = T(A0, deepcopy(B0), alpha=alpha, beta1=b1)"),
        ("py", "alpha = [1/4, 3/4]\nbeta1 = [1]\na021 = b021 = 2/3\nplot(x, alpha=0.5)"),
        ("py", "t = SimpleNamespace()\nt.A0 = t.B0 = [[], [2/3]]\n"
         "t.alpha, t.beta1 = [.25, .75], [1]"),
        ("jl", "t = Dict(:A0 => [0 0; 2/3 0], :B0 => [[0, 0], [2/3, 0]], :α => [1, 3] / 4)\n"
         "t[:β1] = [1, 0]"),
        ("jl", "f() = (α = (1//4, 3//4), a021 = 2//3, b021 = 2//3, β₁ = SVector(1, 0))"),
        ("m", "t = struct('alpha', [1 3] / 4);\nt.A0(2, 1:2) = [2/3 0]; t.B0 = t.A0;"
         "t.beta1(1) = 1;"),
        ("m", "# Octave\nfunction f(x = 1)\nalpha = [1 3];\nalpha /= 4; A0 = [0 0; 2/3 0];\n"
         "B0 = A0; if x != 2, y = !x; endif\nβ₁ = [1 0];\nendfunction"),
        ("m", "beta2 = [1 1];\nclear all\nalpha = [1 3]/4; beta1 = 1; A0 = [0 0; 2/3 0]; B0 = A0;"),
    ],
)  # fmt: skip
def test_the_ways_to_hold_one_tableau(file, suffix, text):
    assert srk.load(file(f"a.{suffix}", text)) == RDI1WM


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("py", "T = {'x': dict(alpha1=1, beta11=1), 'y': dict(alpha1=1, beta11=-1)}"),
        ("py", "T = [dict(name='x', alpha=[1], beta1=[1]), dict(name='y', alpha=[1], beta1=[-1])]"),
        ("py", "x = dict(alpha=[1], beta1=[1])\ny = {**x, 'beta1': [-1]}"),
        ("py", "x = dict(alpha=[1], beta1=[1])\ny = copy.deepcopy(x)\ny['beta1'][0] = -1"),
        ("py", "alpha = [1]\nx = T(alpha=alpha, beta1=[1])\ny = replace(x, beta1=[-1])"),
        ("py", "class x:\n  alpha = [1]\n  beta1 = [1]\nclass y(x):\n  beta1 = [-1]"),
        ("jl", 'T = Dict("x" => (α = [1], β₁ = [1]), "y" => (; α = [1], β₁ = [-1]))'),
        ("m", "x.alpha = 1; x.beta1 = 1;\ny = x;\ny.beta1(1) = -1;"),
        ("m", "T.x.alpha = 1; T.x.beta1 = 1; T.y = T.x; T.y.beta1 = -1;"),
        ("cpp", "void f() { T x; x.alpha = {1}; x.beta1 = {1}; T y = x; y.beta1[0] = -1; }"),
        ("c", "typedef struct { const char *name; double alpha[1], beta1[1]; } T;\n"
         'T all[] = {{"x", {1}, {1}}, {"y", {1}, {-1}}};'),
        ("json", '{"a": {"x": {"alpha": [1], "beta1": [1]}}, "y": {"alpha": [1], "beta1": [-1]}}'),
    ],
)  # fmt: skip
def test_several_tableaux_in_one_table(file, suffix, text):
    found = srk.catalog(file(f"a.{suffix}", text))
    assert (dict(found), found.unreadable) == ({"x": EM, "y": EM.replace(beta1=[-1])}, {})


EULER = {
    "py": "alpha = [1, 0]\nbeta1 = [1, 0]\n",
    "jl": "α = [1, 0]\nβ₁ = [1, 0]\n",
    "m": "alpha = [1 0];\nbeta1 = [1 0];\n",
    "cpp": "void f() { T t; t.alpha = {1, 0}; t.beta1 = {1, 0};\n",
}


@pytest.mark.parametrize(
    ("suffix", "more", "message"),
    [
        ("py", "gamma = [1, 2]", "no class has gamma beside alpha and beta1"),
        ("py", "beta5 = [1, 2]", "no class has beta5"),
        ("py", "C1 = [[], [1]]", "c1"),
        ("py", "D = [[], [1]]", "no class has D"),
        ("py", "beta0 = beta3 = [1, 2]", "no class has beta0 beside"),
        ("py", "A = {0: [[], [1]]}", "no class has A beside"),
        ("py", "from other import A0", "line 3: A0 is set in another file"),
        ("py", "a031 = 1", "a031 lies outside"),
        ("py", "a010 = 1", "counts its stages from 0"),
        ("py", "def change():\n  beta1[1] = 1", "line 4: beta1 is changed by change"),
        ("py", "other = beta1\nfor i in (0, 1):\n  other[i] = 2", "line 5: other is set inside"),
        ("py", "t = dict(alpha=alpha, beta1=beta1)\nt.update(more)", "t may be changed by a call"),
        ("py", "t = dict(alpha=alpha, beta1=beta1, **more)", "'more' has no value"),
        ("py", "t = T([[], [1]], alpha=alpha, beta1=beta1)", "not all of its fields"),
        ("py", "t = base()\nt.alpha, t.beta1 = alpha, beta1", "'base' is not known"),
        ("py", "A0 = np.zeros((2, 2))\nrow = A0[1]\nrow.fill(1)", "row may be changed by a call"),
        ("py", "last = beta1.pop()", "line 3: beta1 may be changed by a call"),
        ("py", "x = np.negative(beta1, out=beta1)", "line 3: beta1 may be changed by a call"),
        ("py", "x = 1\nprint(x := 2)\nbeta2 = [x, 0]", "line 4: x is set by a statement"),
        ("py", "x = 1\nwith f() as x: pass\nbeta2 = [x, 0]", "line 4: x is set inside"),
        ("py", "if __name__ != '__main__':\n  beta2 = [1, 0]", "beta2 is set inside"),
        ("py", "beta2 = np.array([1.5, 0], dtype='int')", "array of integers"),
        ("py", "beta2 = np.array([1.5, 0], 'i8')", "array of integers"),
        ("py", "beta2 = torch.tensor([1.5, 0], dtype=torch.long)", "array of integers"),
        ("py", "beta2 = [3 % 2, 0]", "this operator is not read"),
        ("jl", "x = reverse!(β₁)", "line 3: β₁ may be changed by a call"),
        ("jl", "x > 0 && (β₁[2] = 1)", "β₁ is set inside"),
        ("py", "A0 = [[0, 0], [1, 0]]\nA_0 = np.array(A0).T", "under two spellings"),
        ("py", "c0 = [0, 1]\nt = dict(alpha=alpha, beta1=beta1)", "not the row sum"),
        ("jl", "β₂ = [1, 2 -3]", "both commas and spaces"),
        ("jl", "β₂ = 2[1, 2]", "line 3: "),
        ("jl", "-β₂ = [1, 2]", "β₂ is set by a statement"),
        ("jl", "@. β₁ = 2β₁", "not understood"),
        ("jl", "β₂ = [1, 2", "line 3: .* cannot be parsed as Julia"),
        ("jl", "β₂ = [1, 2] $ ? 3", "line 3: "),
        ("jl", "if x\n β₂ = [1, 2]", "line [34]: "),
        ("m", "beta2 = [1 2", "line 3: "),
        ("m", "switch x\ncase 1\n beta2 = [1 2];\nend", "line 5: beta2 is set inside"),
        ("m", "[beta2, n] = deal([1 2], 3);", "'deal' is not known"),
        ("cpp", "t.beta2.push_back(1); }", "beta2 may be changed by a call"),
        ("cpp", "t.beta2 << 1, 2; }", "beta2 may be changed by a statement"),
        ("cpp", "for (int i = 0; i < 2; i++) t.beta2[i] = i; }", "beta2 is set inside"),
        ("cpp", "auto &w = t.beta2; w[0] = 1; }", "line 2: w cannot be set"),
        ("cpp", "complete(&t); }", "t may be changed by a call"),
        (
            "cpp",
            "std::fill(t.beta2.begin(), t.beta2.end(), 1); }",
            "beta2 may be changed by a call",
        ),
        ("cpp", "#if FAST\nt.beta2 = {1, 2};\n#endif\n}", "beta2 is set inside"),
        ("cpp", "#define H 1.0/2\nt.beta2 = {1/H, 0}; }", "line 3: the macro .* needs brackets"),
        ("cpp", "t.beta2 = {1 2}; }", "line 2: .* cannot be parsed as C"),
        ("cpp", "t.beta2 = {2^2, 0}; }", r"line 2: '2\^2' is not read"),
    ],
)
def test_what_may_be_part_of_the_tableau_is_never_dropped(file, suffix, more, message):
    assert srk.load(file(f"a.{suffix}", EULER[suffix] + "}" * (suffix == "cpp"))).stages == 2
    with pytest.raises(srk.InputError, match=message):
        srk.load(file(f"a.{suffix}", EULER[suffix] + more + "\n"))


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("py", "class K:\n  pi = 1\nalpha = [K.pi]\nbeta1 = [np.pi / math.pi]"),
        ("c", "struct S { double x; }; struct S s = {1};\n"
         "double alpha[] = {1}, beta1[] = {s.x / 2 * 2};"),
        ("m", "x = [5 5];\nclear x\nx(1) = 1;\nalpha = x; beta1 = 1;\nclear alpha beta1"),
    ],
)  # fmt: skip
def test_a_name_has_the_value_that_its_language_gives_it(file, suffix, text):
    assert srk.load(file(f"a.{suffix}", text)) == EM


@pytest.mark.parametrize(("suffix", "deletion"), [("py", "del beta2"), ("m", "clear beta2;")])
def test_a_deleted_block_is_no_part_of_the_next_tableau(file, suffix, deletion):
    text = f"alpha = [1]\nbeta1 = [1]\nbeta2 = [1]\n{deletion}\nalpha = [1]\nbeta1 = [1]\n"
    assert list(srk.catalog(file(f"a.{suffix}", text)).values()) == [EM.replace(beta2=[1]), EM]


@pytest.mark.parametrize(
    "form", ["namespace a {{ {} }}\nnamespace b {{ {} }}", "{{ {} }} {{ {} }}"]
)
def test_a_block_of_another_scope_is_not_taken_over(file, form):
    first, second = "double alpha[] = {1}, beta1[] = {1}, beta2[] = {1};", "double alpha[] = {1}"
    found = srk.catalog(file("a.cpp", form.format(first, second + ", beta1[] = {1};")))
    assert list(found.values()) == [EM.replace(beta2=[1])]
    assert "beta2 is declared in another namespace or block" in str(found.unreadable)
    found = srk.catalog(file("a.cpp", form.format(first, second + ", beta1[] = {1}, beta2[1];")))
    assert list(found.values()) == [EM.replace(beta2=[1]), EM]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("α1 = 1//2; α2 = 1//2; γ1 = 1//2; λ0 = 1; β2 = 1", "no class has γ1, λ0 and β2"),
        ("α = [1//2, 1//2]; γ1 = 1", "no class has γ1"),
        ("α1 = 1; beta11 = 1; d121 = 1", "no class has d121"),
        ("b1 = 1//4; b2 = 3//4; a11 = 2//3", "numbered from the second stage"),
    ],
)
def test_entries_of_no_class_are_named(file, text, message):
    with pytest.raises(srk.InputError, match=message):
        srk.load(file("a.jl", text))


@pytest.mark.parametrize("spare", ["A0_hat = [[], [1/2]]", "btilde1 = 1/2", "x0 = [3, 4]"])
def test_what_is_no_part_of_the_tableau_gets_a_note(file, spare):
    with pytest.warns(UserWarning, match=f"a.py: left out, .*: {spare.split()[0]}$"):
        assert srk.load(file("a.py", EULER["py"] + spare)).stages == 2


@pytest.mark.filterwarnings("error")
def test_helpers_are_not_blocks_whatever_their_names(file):
    text = "a1 = 1//4; a2 = 3//4; b11 = 1; A021 = 2//3; c1 = 7; e = [1, 1]\n"
    text += "α = [a1, a2]; β₁ = [b11, 0]; A₀ = [0 0; A021 0]; B₀ = A₀; c₀ = A₀ * e; check = A₀ * α"
    assert srk.load(file("a.jl", text)) == RDI1WM
    assert srk.load(file("a.jl", "a1 = 1; α = [a1]; β₁ = [a1]")) == EM


def test_a_tableau_that_cannot_be_read_is_listed(file):
    text = f"function good()\n{EULER['jl']}end\n"
    text += "function headless()\n a0021 = 1; a0032 = 1; aj021 = 2; c01 = 1\nend\n"
    text += "function computed()\n α = weights(); β₁ = others()\nend\n"
    text += "function broken()\n α = [1, 0]; β₁ = [1 $ ? 0]\nend\n"
    text += "function step(tab)\n (; α, β₁) = tab\nend\nfunction damping()\n α = 0.3\nend\n"
    found = srk.catalog(path := file("a.jl", text))
    assert (list(found), list(found.unreadable)) == (["good"], ["headless", "computed", "broken"])
    assert "a0021, a0032, aj021 and c01, but no alpha" in found.unreadable["headless"]
    with pytest.raises(srk.InputError, match="'weights' is not known"):
        srk.load(path, "computed")


def test_a_class_that_sets_its_blocks_in_two_methods_is_refused(file):
    text = (
        "class X:\n  B0 = [[], [1]]\n  def __init__(self):\n    self.alpha = self.beta1 = [1, 0]\n"
    )
    assert srk.load(file("a.py", text)).B0[1, 0] == 1
    with pytest.raises(srk.InputError, match="line 6: A0 is changed by finish"):
        srk.load(file("a.py", text + "  def finish(self):\n    self.A0 = [[], [1]]"))


def test_single_entries_beside_whole_blocks_get_a_note(file):
    with pytest.warns(UserWarning, match="taken as single entries: b021"):
        assert srk.load(file("a.py", EULER["py"] + "b021 = 3")).B0[1, 0] == 3


def test_a_block_that_is_not_passed_on_is_named(file):
    text = EULER["jl"] + "β₂ = [0, 1]; β₄ = 2β₂\nt = (; α, β₁, β₄)"
    with pytest.warns(UserWarning, match="not passed on: β₂"):
        assert not any(srk.load(file("a.jl", text)).beta2)


def test_a_block_outside_the_function_is_named(file):
    with pytest.warns(UserWarning, match="passed over beta2"):
        srk.load(file("a.py", "beta2 = [0, 1]\ndef f():\n  alpha = [1, 0]\n  beta1 = [1, 0]"))


@pytest.mark.parametrize(
    ("name", "text", "language"),
    [
        ("a.f90", "alpha = [1/2, 1/2]", "Fortran"),
        ("a.rs", "let alpha = [0.5, 0.5];", "Rust"),
        ("a.R", "alpha = 1", "R"),
        ("a.yaml", "alpha: [1]", "YAML"),
        ("a.txt", "alpha <- c(1/2, 1/2)", "R"),
        ("a.txt", "implicit none\nalpha = [1.0, 0.0]", "Fortran"),
    ],
)
def test_a_language_that_is_not_read_is_called_that(file, name, text, language):
    with pytest.raises(srk.InputError, match=f"it is {language}, which is not read"):
        srk.load(file(name, text))


@pytest.mark.parametrize(
    ("solver", "scheme"),
    [("SEA", "SEA"), ("SRA1", "SRA1-diffrax"), *((n, n) for n in ("ShARK", "GeneralShARK"))]
    + [(name, name) for name in ("SPaRK", "SlowRK")],
)
def test_the_solvers_of_diffrax_are_those_of_the_catalogue(solver, scheme):
    found = srk.load(sys.modules[getattr(module("diffrax"), solver).__module__].__file__)
    assert (found, found.name) == (srk.load(scheme), solver)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("coeffs_kk=None", "coeffs_kk=_brownian", "no class has coeffs_kk"),
        ("c=np.array([five_sixths])", "c=np.array([0.5])", "not the row sum"),
        ("a=[np.array([five_sixths])]", "a=[]", "a must be a list of length 1"),
        ("np.ones(2)", "np.ones(3)", "a must be a list of length 2"),
    ],
)
def test_a_fault_in_the_form_of_diffrax_is_named(file, old, new, message):
    with pytest.raises(srk.InputError, match=message):
        srk.load(file("a.py", DIFFRAX.replace(old, new)))


def test_an_ode_solver_of_diffrax_has_its_diagonal(file):
    text = "t = ButcherTableau(a_lower=([.5],), a_diagonal=[0, .5], b_sol=[.5, .5], c=[1], "
    with pytest.warns(UserWarning, match="left out, .*: a_predictor"):
        found = srk.load(file("a.py", text + "a_predictor=([1],))"))
    assert found == srk.Tableau(alpha=[0.5, 0.5], A0=[[], [0.5, 0.5]])


def test_a_grammar_is_imported_only_for_its_language(file):
    code = "import sys, srk_symbolic as srk\nfor source in sys.argv[1:]:\n  srk.load(source)\n"
    code += "  print(*sorted(m for m in sys.modules if m[:4] == 'tree' and '.' not in m), end='|')"
    sources = ["DRI1", file("a.py", EULER["py"]), file("a.c", C), file("a.cpp", CPP)]
    done = subprocess.run([sys.executable, "-c", code, *sources], cwd=ROOT, capture_output=True)
    assert done.stdout.decode() == "||" + "tree_sitter tree_sitter_cpp|" * 2
