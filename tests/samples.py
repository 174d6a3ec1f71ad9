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

SAMPLES = {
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
