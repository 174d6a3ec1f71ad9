# Coefficients of a stochastic Runge-Kutta method, from srk-symbolic.
#
# Order (2, 2) holds exactly, by all 59 conditions, given c1^2 = 1.
# srk name: "4aii"
# srk source: "Debrabant and R\u00f6\u00dfler (2009), family 4aii"
# srk order: [2, 2]
# srk constraints: ["c1**2 = 1", "c3 != 0", "c4 != 0", "c10 != 0", "c11 != 0", "c10 != c11", "c11 != c1"]

import sympy as sp

c1 = sp.Symbol('c1', real=True)
c3 = sp.Symbol('c3', real=True)
c4 = sp.Symbol('c4', real=True)
c5 = sp.Symbol('c5', real=True)
c6 = sp.Symbol('c6', real=True)
c7 = sp.Symbol('c7', real=True)
c8 = sp.Symbol('c8', real=True)
c9 = sp.Symbol('c9', real=True)
c10 = sp.Symbol('c10', real=True)
c11 = sp.Symbol('c11', real=True)
c12 = sp.Symbol('c12', real=True)
c13 = sp.Symbol('c13', real=True)

A0 = sp.Matrix([
    [0, 0, 0],
    [c10*(c11*(-c10 + c11) - c12*(-c1*c10 + 1))/(c11*(c1*c11 - 1)), 0, 0],
    [c12 - c13, c13, 0],
])
A1 = sp.Matrix([
    [0, 0, 0],
    [c3**2, 0, 0],
    [c3**2, 0, 0],
])
A2 = sp.Matrix([
    [c6 + (1 - c11/c10)*(-c7 + c9), c8 + c11*(-c7 + c9)/c10, c7],
    [c6, c8, c9],
    [c6, c8, c9],
])
B0 = sp.Matrix([
    [0, 0, 0],
    [c10, 0, 0],
    [c11, 0, 0],
])
B1 = sp.Matrix([
    [0, 0, 0],
    [c3, 0, 0],
    [-c3, 0, 0],
])
B2 = sp.Matrix([
    [0, 0, 0],
    [c4 + 2*c5, -c5, -c5],
    [-c4 - 2*c5, c5, c5],
])
alpha = sp.Matrix([1 + (-c1*(c10 + c11) + 1)/(2*c10*c11), (-c1*c11 + 1)/(2*c10*(c10 - c11)), (c1*c10 - 1)/(2*c11*(c10 - c11))])
beta1 = sp.Matrix([c1 - c1/(2*c3**2), c1/(4*c3**2), c1/(4*c3**2)])
beta2 = sp.Matrix([0, 1/(2*c3), -1/(2*c3)])
beta3 = sp.Matrix([-c1/(2*c4**2), c1/(4*c4**2), c1/(4*c4**2)])
beta4 = sp.Matrix([0, 1/(2*c4), -1/(2*c4)])
constraints = [
    sp.Rel(c1**2, 1, '=='),
    sp.Rel(c3, 0, '!='),
    sp.Rel(c4, 0, '!='),
    sp.Rel(c10, 0, '!='),
    sp.Rel(c11, 0, '!='),
    sp.Rel(c10, c11, '!='),
    sp.Rel(c11, c1, '!='),
]
