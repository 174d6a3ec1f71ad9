# Coefficients of a stochastic Runge-Kutta method, from srk-symbolic.
#
# Order (3, 2) holds exactly, by all 59 conditions.
# srk name: "DRI1"
# srk source: "Debrabant and R\u00f6\u00dfler (2009), Appl. Numer. Math. 59"
# srk order: [3, 2]
# srk exact: "B0[2,1] = (6 - sqrt(6))/10"
# srk exact: "B0[3,1] = (3 + 2*sqrt(6))/5"
# srk exact: "B1[2,1] = 3*sqrt(38/491)"
# srk exact: "B1[3,1] = -3*sqrt(38/491)"
# srk exact: "B2[2,1] = -214*sqrt(1105/991)/513"
# srk exact: "B2[2,2] = -491*sqrt(221/4955)/513"
# srk exact: "B2[2,3] = -491*sqrt(221/4955)/513"
# srk exact: "B2[3,1] = 214*sqrt(1105/991)/513"
# srk exact: "B2[3,2] = 491*sqrt(221/4955)/513"
# srk exact: "B2[3,3] = 491*sqrt(221/4955)/513"
# srk exact: "beta2[2] = sqrt(491/38)/6"
# srk exact: "beta2[3] = -sqrt(491/38)/6"
# srk exact: "beta4[2] = -sqrt(4955/221)/8"
# srk exact: "beta4[3] = sqrt(4955/221)/8"

import numpy as np

A0 = np.array([
    [0, 0, 0],
    [1/2, 0, 0],
    [-1, 2, 0],
], dtype=float)
A1 = np.array([
    [0, 0, 0],
    [342/491, 0, 0],
    [342/491, 0, 0],
], dtype=float)
A2 = np.array([
    [0, 0, 0],
    [0, 0, 0],
    [0, 0, 0],
], dtype=float)
B0 = np.array([
    [0, 0, 0],
    [0.35505102572168219, 0, 0],
    [1.5797958971132712, 0, 0],
], dtype=float)
B1 = np.array([
    [0, 0, 0],
    [0.83458832858346354, 0, 0],
    [-0.83458832858346354, 0, 0],
], dtype=float)
B2 = np.array([
    [0, 0, 0],
    [-0.44049473309100519, -0.20213356443708743, -0.20213356443708743],
    [0.44049473309100519, 0.20213356443708743, 0.20213356443708743],
], dtype=float)
alpha = np.array([1/6, 2/3, 1/6], dtype=float)
beta1 = np.array([193/684, 491/1368, 491/1368], dtype=float)
beta2 = np.array([0, 0.59909776218491316, -0.59909776218491316], dtype=float)
beta3 = np.array([-4955/7072, 4955/14144, 4955/14144], dtype=float)
beta4 = np.array([0, -0.59188278083108981, 0.59188278083108981], dtype=float)
c0 = np.array([0, 1/2, 1], dtype=float)
c1 = np.array([0, 342/491, 342/491], dtype=float)
c2 = np.array([0, 0, 0], dtype=float)
