"""What may touch a block is understood, or makes the block unreadable with its line named."""

import warnings

import pytest
from own_classes import SHARED
from samples import SAMPLES

import srk_symbolic as srk
from conditions.tableaux.provenance import was_read_from_code

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HEUN = srk.Tableau(A0=[[], [1]], alpha=["1/2", "1/2"], beta1=[1, 0])
FIRST_LINE = {
    "py": "A0 = np.array([[0, 0], [1., 0]]); alpha = np.array([.5, .5]); beta1 = [1, 0]\n",
    "jl": "A0 = [0. 0; 1 0]; α = [.5, .5]; β1 = [1., 0]\n",
    "m": "A0 = [0 0; 1 0]; alpha = [1 1]/2; beta1 = [1 0];\n",
    "cpp": "double A0[2][2] = {{0}, {1}}, alpha[2] = {.5, .5}, beta1[2] = {1, 0};\n",
}
KEYWORDS = "A0=[[0, 0], [1, 0]], alpha=[.5, .5], beta1=[1, 0]"


@pytest.mark.parametrize(
    ("suffix", "more", "line"),
    [
        ("py", "for w in (alpha, A0):\n  w /= 2", 3),
        ("py", "from helpers import tune\ntune(alpha)", 3),
        ("py", "v = np.array(alpha, copy=False)\nv[0] = 3", 3),
        ("py", "v = np.asarray(alpha, dtype=float)\nv[0] = 3", 3),
        ("py", "def a(w): b(w)\ndef b(v):\n  a(v); v[0] = 4\na(alpha)", 4),
        ("py", "def len(w): w[0] = 5\nlen(alpha)", 2),
        ("py", "class E:\n  def __radd__(self, o): o[0] = 7\nx = beta1 + E()", 3),
        ("py", "def pick():\n  global w\n  w = alpha\npick(); w[0] = 3", 2),
        ("py", "class H:\n  def keep(self, w): self.w = w\nh = H(); h.keep(alpha)", 3),
        ("py", "class H:\n  def __init__(s): s.w = alpha\nh = H()\nh.w[0] = 8", 5),
        ("py", "ws = [alpha]\nws[0] *= 3", 3),
        ("py", "class K:\n  @classmethod\n  def g(cls, w): w[0] = 2\nK.g(beta1)", 4),
        ("py", "globals()['beta1'] = [0, 1]", 2),
        ("py", "beta2 = sp.zeros(1, 2)\nbeta2[0] = 1", 3),
        ("jl", "for M in (A0, α)\n  M[2, 1] = 3\nend", 3),
        ("jl", "v = @view A0[2, :]\nv[1] = 3", 2),
        ("jl", "M = A0'\nM[1, 2] = 3", 3),
        ("jl", "foreach((α, β1)) do w\n  w ./= 2\nend", 2),
        ("jl", "halve(w) = (w ./= 2)\nα |> halve", 3),
        ("jl", "[α[i] = 0 for i in 1:2]", 2),
        ("jl", "w = convert(Vector{Float64}, α)\nw[1] = 3", 3),
        ("jl", "macro fix() esc(:(α[1] = 2)) end\n@fix", 3),
        ("jl", "@eval β1 = [2, 2]", 2),
        ("m", "g = 1;\ndo\n g = g/2;\nuntil g < 0.2\nA0(2, 1) = g;", 3),
        ("m", "beta1(2)++;", 2),
        ("cpp", "#define R(x) sqrt(x)\ndouble B1[2][2] = {{0}, {R(3.0)}};", 3),
        ("cpp", "struct Init { Init() { alpha[0] = 3; } } init;", 2),
        ("cpp", "double *table[] = {alpha, beta1};\nvoid f() { table[1][0] = 7; }", 3),
        ("cpp", "void tune(double &);\nvoid f() { tune(alpha[0]); }", 3),
    ],
)
def test_what_may_change_a_block_is_refused_with_its_line(file, suffix, more, line):
    assert srk.load(file(f"a.{suffix}", FIRST_LINE[suffix])) == HEUN
    with pytest.raises(srk.InputError, match=f"line {line}: .*srk[.]audit"):
        srk.load(file(f"a.{suffix}", f"{FIRST_LINE[suffix]}{more}\n"))


@pytest.mark.parametrize(
    ("suffix", "more"),
    [
        ("py", "def step(f, y, K):\n  for i in range(len(alpha)):\n"
         "    K[i] = f(y + np.dot(A0[i, :i], K[:i]))\n  return y + alpha @ K\nstep(g, 1, k)"),
        ("py", "for name, w in (('a', alpha), ('b', beta1)):\n  print(name, sum(w))"),
        ("py", "c0 = [0, 1]\nassert np.isclose(alpha.sum(), 1)\nplot(alpha[0], 2 * alpha)"),
        ("py", "def total(w): return sum(x for x in w)\ntotal(beta1)\nsrk.verify(alpha)"),
        ("jl", "function step!(y, f, k)\n for i in 1:length(α)\n  k[i] = f(y + A0[i, 1] * k[1])\n"
         " end\n y .+= dot(α, k)\nend\nprintln(α[1] > 0 ? α : β1)"),
        ("m", "for i = 1:2, k(i) = f(A0(i, :), alpha); end  % one -- two\ndisp(alpha)"),
        ("cpp", "double dot(double *w, double *k) { return w[0] * k[0] + w[1] * k[1]; }\n"
         "double step(double *k) { k[1] = A0[1][0] * k[0]; return dot(alpha, k); }"),
        ("cpp", "const double beta2[2] = {0, 0};\nvoid f() { elsewhere(beta2); }"),
    ],
)  # fmt: skip
def test_what_only_reads_a_block_leaves_it_readable(file, suffix, more):
    assert srk.load(file(f"a.{suffix}", f"{FIRST_LINE[suffix]}{more}\n")) == HEUN


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("py", "alpha = [.5, .5]; beta1 = [1, 0]; M = np.zeros((2, 2))\n"
         "A0 = np.asarray(M)\nM[1, 0] = 1"),
        ("py", "class T:\n  def __init__(self, A0, alpha, beta1):\n"
         f"    self.A0, self.alpha, self.beta1 = np.array(A0), alpha, beta1\nt = T({KEYWORDS})"),
        ("py", "class Solver:\n  A0 = [[0, 0], [1, 0]]; alpha = [.5, .5]; beta1 = [1, 0]\n"
         "  def __init__(self, f): self.f = f\n"
         "  def step(self, y): return y + sum(w * self.f(y) for w in self.alpha)"),
        ("cpp", "using Vec = std::vector<double>;\nusing Mat = std::vector<Vec>;\nstruct Heun {\n"
         "Vec alpha, beta1; Mat A0;\n"
         "Heun() : alpha(2, 0.5), beta1{1, 0}, A0{{0, 0}, {1, 0}} {} };"),
        ("cpp", "struct H { double A0[2][2] = {{0}, {1}}; std::vector<double> alpha, beta1;\n"
         "H() { alpha = {.5, .5}; beta1 = {1, 0}; } };"),
    ],
)  # fmt: skip
def test_views_constructors_and_initialisers_are_followed(file, suffix, text):
    assert srk.load(file(f"a.{suffix}", text)) == HEUN


@pytest.mark.parametrize(
    ("suffix", "text", "line"),
    [
        ("py", "class T:\n  def __init__(self, A0, alpha, beta1):\n"
         f"    self.beta1 = [b / 2 for b in beta1]\nt = T({KEYWORDS})", 3),
        ("py", f"class T:\n  def __post_init__(self): self.beta1.reverse()\nt = T({KEYWORDS})", 2),
        ("py", f"def make(**k):\n  k['alpha'][0] = 9\nt = make({KEYWORDS})", 3),
        ("py", "class T:\n  alpha = [.5, .5]\n  @property\n  def beta1(self): return [1, 0]", 4),
        ("py", "x = 1\ndef f(): return dict(alpha=[x], beta1=[1])\nt = f()\nx = 2", 4),
        ("py", "t = dict(a=[1], b=[[1], [0]],\n  A=[[[0]], [[0]]], B=[[[0]], [[0]]])", 2),
        ("m", "function t = f(x)\nt.alpha = 1; t.beta1 = 1;\nif x, return; end\n"
         "t.beta1 = 2;\nend", 4),
        ("m", "function f(x)\nalpha = 1; beta1 = 1;\neval(x);\nend", 3),
        ("m", "function f()\nx = 1;\ny = x++ + 1;\nalpha = 1; beta1 = x;\nend", 3),
        ("cpp", "struct R { double &x; };\nvoid f() { double g = 1; R r{g};\nr.x = 3;\n"
         "double alpha[] = {g}, beta1[] = {1}; }", 3),
        ("m", "t.alpha = 1; t.beta1 = 1;\nt = setfield(t, 'beta1', 2);", 2),
    ],
)  # fmt: skip
def test_a_tableau_that_its_own_code_reworks_is_refused(file, suffix, text, line):
    with pytest.raises(srk.InputError, match=f"line {line}: "):
        srk.load(file(f"a.{suffix}", text))


def test_the_first_base_wins(file):
    text = "class Full:\n  alpha = [.5, .5]; beta1 = [1, 0]\nclass Drift:\n  alpha = [1, 0]\n"
    found = srk.load(file("a.py", text + "class Mine(Drift, Full):\n  A0 = [[], [1]]"), "Mine")
    assert found == HEUN.replace(alpha=[1, 0])


def test_a_block_that_the_constructor_of_a_base_sets_does_not_pass_for_zero(file):
    rest = "    self.alpha = [.5, .5]; self.beta1 = [1, 0]\n"
    text = f"class Base:\n  def __init__(self):\n    self.A0 = [[], [1]]\n{rest}"
    text += f"class Heir(Base):\n  def __init__(self):\n    super().__init__()\n{rest}"
    found = srk.catalog(file("a.py", text))
    assert dict(found) == {"Base": HEUN}
    assert "line 3: A0 is changed by __init__" in found.unreadable["Heir"]


def test_a_base_in_another_file_gets_a_note(file):
    with pytest.warns(UserWarning, match="inherits from Solver in another file"):
        srk.load(file("a.py", "class Mine(Solver):\n  alpha = [1]\n  beta1 = [1]"))


@pytest.mark.parametrize(
    "text",
    [
        '__all__ = ["advance"]\ndef advance(x, f, h):\n  return x + f(x) * h',
        "alpha = 0.5\nplot(x, alpha=alpha)",
        "def make(alpha, beta1):\n  return dict(alpha=alpha, beta1=beta1)",
    ],
)
def test_a_file_without_a_tableau_gets_one_plain_message(file, text):
    with pytest.raises(srk.InputError, match=r"a.py: it holds no tableau [a-z ]*; srk\.audit"):
        srk.catalog(file("a.py", text))


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ("a_drift = [0 0; 1 0]; b_drift = [1, 0]\nScheme(a_drift, b_drift)", "a_drift and b_drift"),
        ("M = [0 0; 1 0]; w = [1, 0]\nScheme(M, w)", "assigns M"),
        ("Scheme([0 0; 1 0], [1, 0])", "line 6"),
        ("a = [0 0; 1 0]; b = [1, 0]\ntune!(a, b)", "line 7: b may be changed|line 7: a may be"),
    ],
)
def test_no_group_of_coefficients_is_left_out_of_the_catalogue(file, body, named):
    text = "function same()\na = [0 0; 1 0]; b = [1/2, 1/2]\nScheme(a, b, a, b)\nend\n"
    found = srk.catalog(file("a.jl", f"{text}function other()\n{body}\nend"))
    (reason,) = found.unreadable.values()
    assert list(found) == ["same"]
    assert any(words in reason for words in named.split("|"))


@pytest.mark.parametrize("name", SAMPLES)
def test_only_a_tableau_from_source_code_is_marked_so(file, name):
    is_code = name.rpartition(".")[2] in ("py", "jl", "m", "h", "cpp")
    assert was_read_from_code(srk.load(file(name, SAMPLES[name][0]))) == is_code


TWO_MATRICES = {
    "json": '{"A": [[], [1]], "B": [[], [2]], "alpha": [0.5, 0.5], "beta": [1, 0], "c": [0, 1]}',
    "csv": "A,0,0\nA,1,0\nB,0,0\nB,2,0\nalpha,0.5,0.5\nbeta,1,0",
    "jl": "A = [0 0; 1 0]; B = [0 0; 2 0]; α = [1/2, 1/2]; β = [1, 0]",
}


@pytest.mark.parametrize("asked", [None, "space-time"])
@pytest.mark.parametrize("suffix", TWO_MATRICES)
def test_two_matrices_and_two_weights_are_a_method_driven_by_the_increment(file, suffix, asked):
    path = file(f"a.{suffix}", TWO_MATRICES[suffix])
    with pytest.warns(UserWarning, match="space-time, as a Stratonovich method driven by ΔW"):
        found = srk.load(path, method_class=asked)
    blocks = {"A": [[], [1]], "AW": [[], [2]], "b": [0.5, 0.5], "bW": [1, 0]}
    assert found == srk.Tableau(**blocks, method_class="space-time")
    with pytest.raises(srk.InputError):
        srk.load(path, method_class="SRI")


def test_a_class_of_ones_own_keeps_blocks_of_those_names(file):
    path = file("a.json", TWO_MATRICES["json"].replace(', "c": [0, 1]', ""))
    found = srk.load(path, method_class=SHARED)
    assert (found.method_class, list(found.beta), found.B[1, 0]) == (SHARED.name, [1, 0], 2)


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("json", '{"name": "Эйлер", "alpha": [1]}'),
        ("csv", "Эйлер\nalpha;1"),
        ("m", "name = 'Эйлер'; alpha = 1; beta1 = 1;"),
    ],
)
def test_a_name_in_a_guessed_code_page_gets_a_warning(file, suffix, text):
    path = file(f"a.{suffix}", text.encode("cp1251"))
    for read in (srk.load, srk.catalog):
        with pytest.warns(UserWarning, match="code page was guessed"):
            read(path)
    with warnings.catch_warnings(action="error"):
        assert srk.load(path, encoding="cp1251").name == "Эйлер"
        assert srk.load(file(f"b.{suffix}", text)).name == "Эйлер"


def test_the_name_of_a_problem_in_a_guessed_code_page_gets_a_warning(file):
    text = 'name = "Рост"\nstate = ["x"]\ndrift = ["x"]\ndiffusion = [["x"]]\ninitial = [1]\n'
    text += 'interval = [0, 1]\nfunctional = "x"'
    with pytest.warns(UserWarning, match="code page was guessed"):
        srk.load_problem(file("a.toml", text.encode("cp1251")))
