"""The statements of which the programs in readers_programs.py are made, one on each line.

V and W are weights, M and N matrices, X and Y numbers, I an index, and J and K a place below the
diagonal. A # makes a name that no other move has, and ¶ starts a new line.
"""

# ruff: noqa: E501
from typing import NamedTuple


class Moves(NamedTuple):
    """A route makes ``p#`` a name for weights. ``top`` parts stand outside the function."""

    plain: list[str]
    routes: list[str]
    changes: list[str]
    contexts: list[str]
    others: list[str]


def _moves(*texts: str) -> Moves:
    return Moves(*([line.replace("¶", "\n") for line in t.strip().split("\n")] for t in texts))


PYTHON = _moves(
    """
V[I] = X
V[I] += X * g
M[J][K] = X / 4
V = np.array([X, Y, g])
V = [X, W[I], 2 * g]
g = g / 2 + X
M = np.array(N) * X
V = np.array(W) / 2
V = W.copy()
print(V, len(M), M[J][K])
t# = sum(V[i] * M[i][0] for i in range(3))
assert len(V) == 3 and V[0] < 1e9
for i in range(3):¶    print(i, V[i], M[i])
def step#(y, h):¶    for i in range(3):¶        y = y + h * V[i] * M[i][0]¶    return y¶step#(1, 2)
def total#(w):¶    return w[0] + w[1]¶print(total#(V))
""",
    """
p# = V
p# = V[:]
p# = V[::-1]
p# = M[2][:2]
p# = np.asarray(V)
p# = np.asarray(V, dtype=float)
p# = np.array(V)
p# = np.ravel(V)
p# = np.transpose(V)
p# = np.squeeze(V)
p# = np.reshape(V, 3)
p# = copy.copy(V)
p# = list(V)
p# = [V, W][0]
p# = ([V] + [W])[1]
p# = ([V] * 2)[1]
p# = {'w': V}['w']
p# = dict(w=V).get('w')
p# = V if g else W
p# = None or V
p#, q# = V, W
p#, *q# = V, W
p# = (q# := V)
p# = [w for w in (V, W)][1]
p# = next(iter([V]))
p# = max([V], key=len)
p# = (lambda: V)()
p# = globals()['V']
p# = V[slice(0, 3)]
s# = slice(0, 3)¶p# = V[s#]
def get#():¶    return V¶p# = get#()
def same#(w):¶    return w¶p# = same#(V)
def each#():¶    yield V¶p# = next(each#())
for p# in (W, V):¶    pass
for q#, p# in enumerate([V]):¶    pass
for q#, p# in zip([W], [V]):¶    pass
q# = []¶q#.append(V)¶p# = q#[0]
q# = [0]¶q#[0] = V¶p# = q#[0]
q# = types.SimpleNamespace(w=V)¶p# = q#.w
q# = types.SimpleNamespace()¶q#.w = V¶p# = q#.w
class Box#:¶    def __init__(self, w):¶        self.w = w¶p# = Box#(V).w
class Box#:¶    w = V¶p# = Box#().w
class Box#:¶    @property¶    def w(self):¶        return V¶p# = Box#().w
with contextlib.nullcontext(V) as p#:¶    pass
match [V]:¶    case [p#]:¶        pass
""",
    """
p#[I] = X
p#[0] *= 3
p# *= 1¶p#[1] = X
p#[:2] = [X, Y]
p#[0], p#[1] = p#[1], p#[0]
p#[0] = p#[1] = X
p#.__setitem__(0, X)
operator.setitem(p#, 1, X)
random.Random(1).shuffle(p#)
np.negative(p#, out=p#)
np.sqrt(np.abs(p#), p#)
p# /= 2
p#.sort()
def set#(w, x):¶    w[0] = x¶set#(p#, X)
def set#(x, w=p#):¶    w[0] = x¶set#(X)
def set#(*ws):¶    ws[0][0] = X¶set#(p#)
def set#():¶    p#[0] = X¶def outer#():¶    set#()¶outer#()
def set#(w):¶    w[1] = X¶list(map(set#, [p#]))
f# = lambda w: w.__setitem__(0, X)¶f#(p#)
f# = p#.__setitem__¶f#(0, X)
exec('p#[0] = X')
V[I] = X¶W = np.array([p#[0], p#[1], g])
""",
    """
@
@
@
if g:¶    @
if not g:¶    @
for i in range(2):¶    @
try:¶    @¶except KeyError:¶    pass
while True:¶    @¶    break
""",
    """
V = np.array([1, 0, 2])¶V[0] = X
V = -np.array([1, 0, 2])¶V[1] = X
V = np.array([1, 0, 2]) ** 2¶V[1] = X
V = np.zeros_like([1, 2, 3])¶V[1] = X
k# = int¶V = np.array([X, Y, 2], dtype=k#)
V = [7 // 2, X, 2 ** -1]
M = [[0.0] * 3] * 3¶M = [M[0][:], M[1][:], M[2]]¶M[2][0] = X
M = N
M = copy.copy(N)¶M[J][K] = X
M = copy.deepcopy(N)¶M[J][K] = X
M = list(N)¶M[J][K] = X
M = np.array(M)¶t# = M.T¶t#[K, J] = X
M = np.array(M)¶M[1:, 0] = X
for r# in M[1:]:¶    r#[0] = X
V, W = W, V
def bump#():¶    global g¶    g = g + 1¶bump#()¶V = [g, X, Y]
def bump#():¶    global V¶    V = [X, Y, 1]¶fs# = [bump#]¶fs#[0]()
for g in (X, Y):¶    pass¶V = [g, 0, 1]
q# = [g for g in (X, Y)]¶V = [g, 0, 1]
from numpy import ones as zeros¶V = zeros(3)
from math import exp as sqrt¶V = [sqrt(1), X, Y]
sqrt = abs¶V = [sqrt(4), X, Y]
R = lambda a, b: a * b¶V = [R(1, 2), X, Y]
class A#:¶    w = [X, Y, 1]¶class B#:¶    w = [Y, 2, X]¶class C#(A#, B#):¶    pass¶V = C#.w
class A#:¶    w = X¶class B#(A#):¶    pass¶class C#(A#):¶    w = Y¶class D#(B#, C#):¶    pass¶V = [D#.w, 0, 1]
class A#:¶    w = X¶class B#(A#):¶    pass¶A#.w = Y¶V = [B#.w, 0, 1]
class A#:¶    g = X¶class B#(A#):¶    w = g¶V = [B#.w, 0, 1]
class A#:¶    w = X¶    def __init__(self):¶        self.w = Y¶V = [A#().w, 0, 1]
""",
)
_C_PLAIN = """
V[I] = X;
V[I] += X * g;
M[J][K] = X / 4;
V[I] = W[I] * M[J][K];
g = g / 2 + X;
V[I] = 7 / 2 + X;
V[I] = (double) n / 2;
V[I] = sqrt(4.0) * n;
top:#define H# (X / 2)¶V[I] = 1 - H#;
{ double t# = X; V[I] = t# * t#; }
for (int i = 0; i < 3; i++) if (V[i] > 1e9) printf("%g", M[i][0]);
top:double first#(const double *w) { return w[0]; }¶first#(&V[0]);
"""
_C_ROUTES = """
double *p# = &V[0];
double *p#; p# = &V[0];
double *p# = &V[0] + 1;
double *p# = &M[2][0];
double *p# = g ? &V[0] : &W[0];
double *q#[] = {&V[0], &W[0]}; double *p# = q#[1];
double *q# = &V[0]; double **r# = &q#; double *p# = *r#;
const double *q# = &V[0]; double *p# = (double *) q#;
top:typedef double *Ptr#;¶Ptr# p# = &V[0];
top:struct Box# { double *w; };¶struct Box# b# = {&V[0]}; double *p# = b#.w;
top:static double *same#(double *w) { return w; }¶double *p# = same#(&V[0]);
top:#define p# V¶
top:#define p# (&V[1])¶
"""
_C_CHANGES = """
p#[0] = X;
*&p#[0] = X;
*(&p#[0] + 1) += X;
p#[1]++;
g = p#[0] = X;
g = (p#[0] *= 2) + 1;
memset(&p#[0], 0, sizeof(double));
sscanf("0.75", "%lf", &p#[0]);
top:static void set#(double *w) { w[0] = X; }¶set#(&p#[0]);
top:static void set#(double w[]) { *w = X; } static void outer#(double *w) { set#(w); }¶outer#(&p#[0]);
top:#define SET#(w) w[0] = X¶SET#(p#);
top:#define SET# p#[1] = X¶SET#;
top:#define SET#(w) do { w[0] = X; } while (0)¶SET#(p#);
V[I] = X; W[0] = p#[0] + p#[1];
"""
_C_CONTEXTS = """
@
@
@
{ @ }
if (g) { @ }
if (!g) { @ }
for (int i = 0; i < 2; i++) { @ }
do { @ } while (0);
switch (n) { case 3: { @ } }
goto l#; { @ } l#: ;
¶#if 0¶@¶#endif¶
"""
_C_OTHERS = """
n = X * 3; V[I] = n / 2;
for (n = 0; n < 2; n++) {} n = 5; V[I] = n / 2;
int k#[2] = {1, 3}; k#[0] = 2.5; V[I] = k#[0] / 4 + k#[1] / 2;
unsigned u# = 2; V[I] = (1 - u#) / 1e9;
char c# = 7; V[I] = c# / 2;
V[I] = n++; W[I] = n;
double *r# = &g; *r# = X; V[I] = g;
double *r# = &g; g = Y; *r# = X; V[I] = g;
double *r# = &g; { double g = Y; *r# = X + g; } V[I] = g;
{ double g = X; V[I] = g; } W[I] = g;
for (int i = 0; i < 2; i++) { g += 1; double g = X; } V[I] = g;
top:#define R#(x) sqrt(x)¶V[I] = R#(4.0);
top:#define H# X + 1¶V[I] = 2 * H#;
top:#define H# (g / 2)¶g = X; V[I] = H#;
top:#define REAL# int¶REAL# k# = 7; V[I] = k# / 2;
top:#define TWICE# for (int i = 0; i < 2; i++)¶TWICE# g += 1; V[I] = g;
top:static double s# = 1; static void bump#(void) { s# += 1; }¶bump#(); V[I] = s#;
top:static double s# = 1; static void bump#(void) { s# += 1; }¶s# = 2; bump#(); V[I] = s#;
top:struct S# { int k; double w[2]; };¶struct S# s# = {7, {1, 3}}; V[I] = s#.k / 2 + s#.w[1] / 2;
top:union U# { double a, b; };¶union U# u#; u#.a = X; u#.b = Y; V[I] = u#.a;
"""
C = _moves(
    _C_PLAIN,
    _C_ROUTES + "double *p# = V;\ndouble *p# = M[2];",
    _C_CHANGES + "*p# = X;",
    _C_CONTEXTS,
    _C_OTHERS
    + """V[I] = abs(-X * 3);
top:struct Box# { double *w; };¶struct Box# b# = {V}; b#.w[0] = X;
top:struct Box# { double *w; };¶struct Box# b# = {V}, c# = b#; c#.w[0] = X;
top:struct Box# { double *w; };¶struct Box# b#; b#.w = V; V[0] = X; W[1] = b#.w[0];
const double *r# = V; V[0] = X; W[1] = r#[0];""",
)
CPP = _moves(
    _C_PLAIN + 'for (double w : V) if (w > 1e9) printf("%g", w);\nauto t# = V[I]; t# *= 2;',
    _C_ROUTES
    + """auto &p# = V;
auto &&p# = V;
auto p# = V;
auto p# = std::begin(V);
decltype(V) &p# = V;
auto &p#{V};
auto &p#(V);
top:using Ref# = double *;¶Ref# p# = &V[0];
auto get# = [&]() { return &V[0]; }; auto p# = get#();""",
    _C_CHANGES
    + """std::swap(p#[0], p#[1]);
std::fill(&p#[0], &p#[0] + 2, X);
double &r# = p#[0]; r# = X;
auto set# = [&] { p#[0] = X; }; set#();
[&] { p#[0] = X; }();
top:static void set#(double &x) { x = X; }¶set#(p#[0]);
top:template <class T> void set#(T &&w) { w[0] = X; }¶set#(p#);
top:struct Set# { Set#(double &x) { x = X; } };¶Set# s#(p#[0]);
top:struct Set# { Set#(double &x) { x = X; } };¶Set# s#{p#[0]};""",
    _C_CONTEXTS,
    _C_OTHERS
    + """for (auto &w : V) w *= 2;
for (auto w : V) w *= 2;
double &r# = g; r# = X; V[I] = g;
const double &r# = g; g = X; V[I] = r#;
auto f# = [&] { g += 1; }; g = X; f#(); V[I] = g;
auto k# = 7; k# = X * 3; V[I] = k# / 2;
bool b# = X; V[I] = b#;
std::vector<int> k# = {1, 3}; k#[0] = 2.5; V[I] = k#[0] / 4;
std::vector<double> v#(2, X); V[I] = v#[1];
auto &[x#, y#] = two; x# = X; V[I] = two[0];
top:namespace a# { double x = X; } namespace b# { double x = Y; }¶V[I] = a#::x - b#::x / 2;
top:struct A# { double x = X; }; struct B# : A# { B#() { x = Y; } };¶B# b#; V[I] = b#.x;
top:struct A# { double x = X; void set() { x = Y; } };¶A# a#; a#.set(); V[I] = a#.x;
top:struct A# { double x = X; void set(); }; void A#::set() { x = Y; }¶A# a#; a#.set(); V[I] = a#.x;
top:template <int> struct T# { static constexpr double x = X; }; template <> struct T#<2> { static constexpr double x = Y; };¶V[I] = T#<2>::x;""",
)
OCTAVE = _moves(
    """
V(I) = X;
V(I) += X * g;
M(J, K) = X / 4;
V = [X, Y -g];
V = [X W(I) 2*g]';
g = g / 2 + X;
M = N * X;
V = W ./ 2;
V(1:2) = [X Y];
M(2:3, 1) = [X; Y];
t# = sum(V) + max(M(:));
for i = 1:3¶  t# = V(i) * M(i, 1);¶end
top:function w = set#(w)¶  w(1) = 5;¶end¶t# = set#(V);
""",
    """
p# = V;
p# = V(:)';
p# = V(end:-1:1);
p# = M(3, :);
s#.w = V; p# = s#.w;
c# = {V}; p# = c#{1};
[p#, q#] = deal(V, W);
for p# = V(:)¶end
""",
    """
p#(I) = X;
p#(I) = X; V = p#;
V = p#; V(I) = X;
V(I)++;
++V(I);
V(I) -= p#(1);
V(end) = X;
V(V > 0) = X;
V([1 3]) = [X Y];
V(:) = X;
V .^= 2;
V(2) = []; V(3) = X;
[V(1), V(2)] = deal(X, Y);
t# = V(1) = X;
t# = (V(2) = X) + 1;
eval('V(1) = X;');
t# = evalc('V(1) = X;');
feval('eval', 'V(1) = X;');
top:function set#()¶  assignin('caller', 'V', [X Y 1]);¶end¶set#();
top:function set#()¶  evalin('caller', 'V(1) = X;');¶end¶set#;
""",
    """
@
@
@
if g¶@¶end
if ~g¶@¶endif
for i = 1:2¶@¶end
do¶@¶until true
while true¶@¶break¶end
try¶@¶catch¶end
switch 1¶case 2¶@¶end
unwind_protect¶@¶unwind_protect_cleanup¶end_unwind_protect
%{¶@¶%}
#{¶@¶#}
""",
    """
g++; V(I) = g;
g--; V(I) = g;
t# = g++; V(I) = g;
g ^= 2; V(I) = g;
for g = 1:2¶end¶V(I) = g;
if (g = X)¶end¶V(I) = g;
V = [1 -2 - 1, X];
V = [g' g' X'];
V = double(int32([X Y 3]) / 2);
k# = int8(7); V(I) = k# / 2;
sqrt = [X Y 3 4]; V(I) = sqrt(4);
pi = X; V(I) = pi;
M = N'';
M = N(:, :); M(J, K) = X;
M(2) = X;
t# = X; clear t#; t#(2) = Y; V(1:2) = t#;
s#.a = X; s#.('a') = Y; V(I) = s#.a;
s#(1).a = X; s#(2).a = Y; V(I) = s#(1).a;
s#.a = X; r# = s#; r#.a = Y; V(I) = s#.a;
top:function bump#()¶  global u#¶  u# = u# + 1;¶end¶global u#¶u# = X; bump#(); V(I) = u#;
""",
)
