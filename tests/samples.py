"""Files as users bring them, each with the catalogue scheme that it holds."""

JULIA = """
#= a block comment with α = [9] in it =#
\"\"\"A docstring, with an unclosed ( bracket.\"\"\"
function constructMine(T = Float64)
    c₀ = [0; 2//3; 2//3]
    A₀ = [0      0  0
          2//3   0  0
          -1//3  1  0]
    A₁ = zeros(T, 3, 3)
    A₁[2, 1] = 1; A₁[3, 1] = 1
    B₀ = T[0 0 0; 1 0 0; 0 0 0]
    B₁ = [0 0 0; 2sqrt(1//4) 0 0; -1 0 0]
    B₂ = copy(B₁)
    α = [1, 2, 1] .// 4
    β₁ = [1//2, 1 // 4, 1//4]
    β₂ = [0 1 // 2 -1 // 2]  # a sign after a space, with none behind it, starts an entry
    β₃ = [1//2 - 1, 1//4, 1//4]
    β₄ = map(T, β₂)
    return (; A₀, A₁, B₀, B₁, B₂, α, β₁, β₂, β₃, β₄)
end
"""

JULIA_SCALARS = """
function RDI1WMConstantCache(::Type{T}, ::Type{T2}) where {T, T2}
    a021 = convert(T, 2 // 3)
    b021 = convert(T, 2 // 3)
    α1 = convert(T, 1 // 4)
    α2 = convert(T, 3 // 4)
    c02 = convert(T2, 2 // 3)
    beta11 = convert(T, 1)
    RDI1WMConstantCache(a021, b021, α1, α2, c02, beta11)
end
"""

MATLAB = """% it's RDI4WM
clear all
q = sqrt(2/3); name = 'mine % not a comment';
A0 = [0 0 0; 1/2 0 0; -1 2 0];
A1 = zeros(3); A1(2,1) = q^2; A1(3,1) = A1(2,1);
B0 = [0, 0, 0; (6 - sqrt(6))/10 0 0; ...
      (3 + 2*sqrt(6))/5 0 0];
B1 = q * [0 0 0; 1 0 0; -1 0 0];
B2 = sqrt(3) * B1;
alpha = [1 4 1]' / 6;
beta1 = [2^2^-1 3/8 3/8]';
beta2 = [0 sqrt(6)/4 -sqrt(6)/4]';
beta3 = [-2 1 1].' ./ 8;
beta4 = [0; sqrt(2)/4; -sqrt(2)/4];
"""

PYTHON = """
import numpy as np
from fractions import Fraction

A_0 = np.array([[0, 0, 0], [1, 0, 0], [25 / 144, Fraction(35, 144), 0]])
A_1 = np.zeros((3, 3))
A_1[1:, 0] = 0.25
A_2 = [[0] * 3] * 3
B_0 = np.array([[0, 0, 0], [1.0 / 3.0, 0, 0], [-5.0 / 6.0, 0, 0]])
B_2 = np.array([[0, 0, 0], [1, 0, 0], [-1, 0, 0]], dtype=float)
B_1 = B_2 * 4**-0.5
alpha = np.array([7, 15, 48]) / 70
beta_1, beta_2 = [1, -1, -1], (0, 1, -1)
beta_3 = np.array([0.5, -0.25, -0.25])
beta_4 = np.array(beta_2, float)
beta_4 /= 2
print(alpha)
"""

CSV = """\ufeffRI6 from a spreadsheet;;;
;;;
A0;0;0;0
;1;0;0
;0;0;0
A₁;0;;
;1;;
;1;0;
B0;0;0;0
B0;1;0;0
B0;0;0;0
B_1
;0;0;0
;1;0;0
;−1;0;0
B2;0;0;0
;=1;0;0
;'-1;0;0
;;;
Alpha;0,5;0,5;0
β1;0,5;0,25;0,25
Beta2;0;0,5;-0,5
Beta3;-0,5;1/4;2,5E-01
beta(4);0;0,5;-0,5
"""

TOML = """
"A₀" = [[], ["2/3"]]
B_0 = [[], ["√4/3"]]
"α" = [0.25, 0.75]
beta_1 = [1]
"""

# With spacer columns, and as loosely aligned as printed tableaux are.
LATEX = r"""
\begin{tabular}{c|c|c|c} $c^{(0)}$ & ${A}^{(0)}$ & $B^{(0)}$ & \\
  1&2&3\\ 1&2&3\\ &1&2&3\\ &&1&2 \end{tabular}
\begin{table}
\begin{equation*}
\begin{array}{r|ccccc|ccccc|cccccc}
  0 &&&&& &&&&& \\
  \tfrac12 & \frac{1}{2} &&&&& \frac{6-\sqrt6}{10} \\[2pt]
  1 & -1 & 2 &&&& \frac{3+2\sqrt{6}}{5} && 0 \\  % the 2 is not above its weight
  \hline
  0 & \\
  \frac{342}{491} & 342/491 &&&&& 3\sqrt{\frac{38}{491}} \\
  \frac{342}{491} & \frac{342}{491} && 0 &&& -3\,\sqrt{38/491} && 0 \\
  \hline
  0 &&&&&& 0 && 0 && 0 \\
  0 & 0 &&&&& -\frac{214}{513}\sqrt\frac{1105}{991} && -\frac{491}{513}\sqrt\frac{221}{4955}
    && -\frac{491}{513}\sqrt\frac{221}{4955} \\
  0 & 0 && 0 &&& \phantom{-}\frac{214}{513}\cdot\sqrt\frac{1105}{991}
    && \frac{491}{513}\sqrt\frac{221}{4955} && \frac{491}{513}\left(\frac{221}{4955}\right)^{1/2} \\
  \hline
  & \frac16 && \frac23 && \frac16 & \frac{193}{684} && \frac{491}{1368} && \frac{491}{1368}
    && 0 && \frac16\sqrt{\frac{491}{38}} && -\frac16\sqrt{\frac{491}{38}} \\
  \cline{2-17}
  & \multicolumn{5}{c|}{} & -\frac{4955}{7072} && \frac{4955}{14144} && \frac{4955}{14144}
    && 0 && -\frac18\sqrt{\frac{4955}{221}} && \frac18\sqrt{\frac{4955}{221}}
\end{array}
\end{equation*}
\caption{The SRK scheme DRI1, with $p_D=3$.} \label{tab:first}
\end{table}
"""

C = """
#include <math.h>
#ifndef MINE_H
#define MINE_H
#define THIRD (1.0 / 3)
enum { STAGES = 3 };
typedef struct { double A0[STAGES][STAGES], alpha[STAGES]; } Unused;
static const int four = 4;
static const double A0[STAGES][STAGES] = {{0}, {2 * THIRD}, {-THIRD, 1}};
static const double A1[3][3] = {0, 0, 0, 1, 0, 0, 7 / four};  /* 7 / 4 is 1 */
static const double B0[][3] = {{0, 0, 0}, {1.0L, 0, 0}, {0, 0, 0}};
static const float B1[3][3] = {{0}, {1.f}, {-pow(2, 0)}}, B2[3][3] = {{0}, {1}, {-1}};
static const double alpha[] = {(double) 1 / four, 0.5, 1. / four};
static const double beta1[3] = {.5, .25, 25e-2}, beta2[3] = {0, 0.5, -sqrt(0.25)};
static const double beta3[3] = {-0.5, 0.25, 0.25}, beta4[3] = {0, 0.5, -0.5};
#endif
"""

CPP = """
#include "coefficients.h"
namespace sde {
Coefficients<2> Ralston::coefficients()
{
    const double sqrt4 = std::sqrt(4);
    Coefficients<2> t;
    t.A0[1][0] = sqrt4 / 3;
    t.B0.at(1).at(0) = static_cast<double>(2) / 3;
    t.alpha = {{1. / 4, 3. / 4}};
    t.beta1[0] = 1;
    t.c0 = {0, t.A0[1][0]};
    return t;
}
}
"""

# In the form that Diffrax has, for a scheme of the catalogue.
DIFFRAX = """
five_sixths = 5 / 6
_brownian = AdditiveCoeffs(a=np.array([0.0, five_sixths]), b_sol=np.array(1.0))
_tableau = StochasticButcherTableau(
    c=np.array([five_sixths]),
    a=[np.array([five_sixths])],
    b_sol=np.array([2, 3]) / 5,
    b_error=None,
    coeffs_w=_brownian,
    coeffs_hh=AdditiveCoeffs(a=np.ones(2), b_sol=np.array(0.0)),
    coeffs_kk=None,
    ignore_stage_f=None,
)

class Mine(AbstractSRK):
    tableau: ClassVar[StochasticButcherTableau] = _tableau
"""

NESTED = """
TABLE = {
    "weak": {
        "RDI1WM": {
            "drift": dict(A0=[[], [2 / 3]], alpha=(1 / 4, 3 / 4)),
            "noise": Noise(B0=[[], [2 / 3]], beta1=[1, 0]),
        },
    },
}
"""

# Rößler's layout for additive noise, with the times of the diffusion on the right.
LATEX_SRA = r"""
\begin{array}{c|cc|cc|cc}
  0 & & & & & 1 \\
  \frac34 & \frac34 & & \frac32 & & 0 \\ \hline
  & \frac13 & \frac23 & 1 & 0 & -1 & 1
\end{array}
"""

SAMPLES = {
    "a.h": (C, "RI1"),
    "a.cpp": (CPP, "RDI1WM"),
    "diffrax.py": (DIFFRAX, "ShARK"),
    "nested.py": (NESTED, "RDI1WM"),
    "sra.tex": (LATEX_SRA, "SRA1"),
    "a.jl": (JULIA, "RI1"),
    "cache.jl": (JULIA_SCALARS, "RDI1WM"),
    "a.m": (MATLAB, "RDI4WM"),
    "a.py": (PYTHON, "RI5"),
    "a.csv": (CSV, "RI6"),
    "a.tsv": (CSV.replace(";", "\t"), "RI6"),
    "a.toml": (TOML, "RDI1WM"),
    "a.tex": (LATEX, "DRI1"),
    "a.json": ('{"alpha": [1.0], "β₁": ["1"]}', "EM"),
}
