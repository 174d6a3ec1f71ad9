"""A name in source code has the value that its language gives it at that place, or none."""

import pytest

import srk_symbolic as srk

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
# In each text, @ stands for a tableau whose one noise weight is the next argument.
TABLEAU = {
    "cpp": "double alpha[] = {1}, beta1[] = {%s};",
    "jl": "α = [1]; β1 = [%s]",
    "py": "alpha = [1]; beta1 = [%s]",
    "m": "alpha = 1; beta1 = %s;",
}
TWO = "namespace a { const double x = 1; } namespace b { const double x = 2; }\n"
GLOBAL = "def f():\n  global x\n  x = 2\ndef g(): f()\nx = 1\n"


@pytest.mark.parametrize(
    ("suffix", "text", "weight", "expected"),
    [
        ("cpp", TWO + "@", "a::x + 10 * b::x", 21),
        ("cpp", TWO + "namespace c = a; @", "c::x", 1),
        ("cpp", TWO + "namespace a { @ }", "x", 1),
        ("cpp", TWO + "using namespace a; @", "x", "line 2: it is not clear which 'x'"),
        ("cpp", TWO + "double x = 3; void f() { using a::x; @ }", "x", 1),
        ("cpp", TWO + "double x = 3; void a::f() { @ }", "x", 1),
        ("cpp", "struct K { double x = 1; void f(); }; double x = 2; void K::f() { @ }", "x", 1),
        ("cpp", "namespace a { struct K { double x = 3, y = x; }; double x = 1; } @", "a::x", 1),
        ("cpp", "void f() { @ other::beta1[0] = 2; }", "1", "more than one variable"),
        ("cpp", "namespace a { double x = 3; } using namespace a; @", "x", 3),
        ("cpp", "namespace a { double x = 1; void f() { @ } } double x = 2;", "x", 1),
        ("cpp", "double x = 1; namespace a { double x = 2; @ }", "::x + 10 * x", 21),
        ("cpp", "double x = 1; @", "other::x", "not clear which 'x' is meant"),
        ("cpp", "struct K { static constexpr double x = 1; }; double x = 2; @", "K::x", 1),
        ("cpp", "struct K { static const double x; }; const double K::x = 3; @", "K::x", 3),
        ("cpp", "struct K { static constexpr double x = 3; void f() { @ } };", "K::x", 3),
        ("cpp", "struct B { double x = 3; }; struct K : B { @ };", "K::x", 3),
        ("cpp", "double K::x = 1, L::x = 2, K::y = x; @", "K::y", 1),
        ("cpp", "enum E { n = 3 }; @", "E::n", 3),
        ("cpp", "void f() { double x = 1; { double x = 2; } @ }", "x", 1),
        ("cpp", "void f() { double x = 1; { double x = 2; } x += 2; @ }", "x", 3),
        ("cpp", "void f() { double x = 1; { x = 2; } @ }", "x", 2),
        ("cpp", "double x = 1; void f() { if (y) { double x = 2; } @ }", "x", 1),
        ("cpp", "void f() { double beta2[] = {0}; { double beta2[] = {2}; } @ }", "1", "inner"),
        ("cpp", "void f() { double x = 1, y = (x = 2); @ }", "x", "x is set by a statement"),
        ("cpp", "void f() { int i = 0, y; y = i++; @ }", "i", "i is set by a statement"),
        ("cpp", "void f() { int i = 0; if (++i) g(); @ }", "i", "i is set"),
        ("cpp", "void f() { @ return; beta1[0] = 2; }", "1", 1),
        ("cpp", "@", "abs(-3) / 2", 1),
        ("jl", "x = 1\nlet x = 2\nend\n@", "x", 1),
        ("jl", "x = 1\nlet x = 2\n@\nend", "x", 2),
        ("jl", "x = 1\nlet\nx = 2\nend\n@", "x", "x is set again in an inner scope"),
        ("jl", "x = 1\nlet\nglobal x = 2\nend\n@", "x", 2),
        ("jl", "function f()\nx = 1\nlet\nx = 2\nend\n@\nend", "x", 2),
        ("jl", "function f()\n@\nreturn α\nβ1[1] = 2\nend", "1", 1),
        ("py", "def f():\n  global alpha, beta1\n  @\nf()", "1", 1),
        ("py", GLOBAL + "@", "x", 1),
        ("py", GLOBAL + "g()\n@", "x", "line 3: x is changed by f"),
        ("py", "x = 1\nfrom a import x\n@", "x", "line 2: x is set in another file"),
        ("py", "def sqrt(x): return 2\n@", "sqrt(9)", "'sqrt' is the file's own"),
        ("py", "sqrt = lambda x: 2\n@", "sqrt(9)", "'sqrt' is the file's own"),
        ("py", "def sqrt(x): return 2\n@", "math.sqrt(9)", 3),
        ("py", "@\nw = beta1\nw *= 2", "1", "line 3: w is changed in place"),
        ("py", "w = []\nw += [3]\n@", "w[0]", 3),
        ("py", "def f():\n  @\n  return\n  beta1 = [2]", "1", 1),
        ("py", "@\nexec('beta1 = [2]')", "1", "line 2: exec may set"),
        ("py", "@\neval('beta1.pop()')", "1", "line 2: eval may set"),
        ("py", "@\nexec(code)", "1", "line 2: exec may set any variable"),
        ("py", "@\nh = eval(text)", "1", "line 2: eval may set"),
        ("m", "@\nreturn\nbeta1 = 2;", "1", 1),
        ("m", "function f()\n@\nreturn;\nbeta1 = 2;\nend", "1", 1),
        ("m", "if bad\nreturn\nend\n@", "1", 1),
        ("m", "@\neval('beta1 = 2;');", "1", "line 2: eval may set"),
        ("m", "@\neval(code);", "1", "line 2: eval may set any variable"),
        ("m", "@\nload data.mat", "1", "line 2: load may set any variable"),
        ("m", "@\nload('data.mat', 'beta1')", "1", "line 2: load may set"),
        ("m", "@\ns = load('data.mat');", "1", 1),
        ("m", "@\nevalin('base', code)", "1", "line 2: evalin may set"),
        ("m", "@\nf()\nfunction f()\nassignin('caller', 'beta1', 2)\nend", "1", "4: assignin"),
    ],
)
def test_a_name_has_its_real_value_or_is_refused(file, suffix, text, weight, expected):
    path = file(f"a.{suffix}", text.replace("@", TABLEAU[suffix] % weight))
    if isinstance(expected, str):
        with pytest.raises(srk.InputError, match=expected):
            srk.load(path)
    else:
        assert srk.load(path) == srk.Tableau(alpha=[1], beta1=[expected])


def test_the_order_of_constructors_does_not_matter(file):
    constructors = ["S() { alpha1 = 1; beta11 = -1; }", "S(int) {}"]
    texts = (" ".join(constructors[::side]) for side in (1, -1))
    paths = (file("s.cpp", f"struct S {{ double alpha1 = 1, beta11 = 1; {t} }};") for t in texts)
    first, second = (srk.catalog(path).to_dict() for path in paths)
    assert first == second
