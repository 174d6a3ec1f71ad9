# Coefficients of a stochastic Runge-Kutta method, from srk-symbolic.
#
# Order (2, 2) holds exactly, by the tree expansion.
# srk name: "PL1WM"
# srk source: "Platen; Kloeden and Platen (1999)"
# srk class: "2008"
# srk order: [2, 2]

import numpy as np

A0 = np.array([
    [0, 0, 0],
    [1, 0, 0],
    [0, 0, 0],
], dtype=float)
A1 = np.array([
    [0, 0, 0],
    [1, 0, 0],
    [1, 0, 0],
], dtype=float)
A2 = np.array([
    [0, 0, 0],
    [0, 0, 0],
    [0, 0, 0],
], dtype=float)
B0 = np.array([
    [0, 0, 0],
    [1, 0, 0],
    [0, 0, 0],
], dtype=float)
B1 = np.array([
    [0, 0, 0],
    [1, 0, 0],
    [-1, 0, 0],
], dtype=float)
B2 = np.array([
    [0, 0, 0],
    [1, 0, 0],
    [-1, 0, 0],
], dtype=float)
alpha = np.array([1/2, 1/2, 0], dtype=float)
beta1 = np.array([1/2, 1/4, 1/4], dtype=float)
beta2 = np.array([0, 1/2, -1/2], dtype=float)
beta3 = np.array([-1/2, 1/4, 1/4], dtype=float)
beta4 = np.array([0, 1/2, -1/2], dtype=float)
c0 = np.array([0, 1, 0], dtype=float)
c1 = np.array([0, 1, 1], dtype=float)
c2 = np.array([0, 0, 0], dtype=float)
