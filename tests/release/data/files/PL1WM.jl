# Coefficients of a stochastic Runge-Kutta method, from srk-symbolic.
#
# Order (2, 2) holds exactly, by the tree expansion.
# srk name: "PL1WM"
# srk source: "Platen; Kloeden and Platen (1999)"
# srk class: "2008"
# srk order: [2, 2]
#
# The fields are those of RoesslerRI in StochasticDiffEq.jl, in its order:
#     checkRIOrder(StochasticDiffEq.RoesslerRI(constructPL1WM()...))
function constructPL1WM(T = Float64, T2 = Float64)
    c₀ = T2[0, 1, 0]
    c₁ = T2[0, 1, 1]
    c₂ = T2[0, 0, 0]
    A₀ = T[
        0 0 0
        1 0 0
        0 0 0
    ]
    A₁ = T[
        0 0 0
        1 0 0
        1 0 0
    ]
    A₂ = T[
        0 0 0
        0 0 0
        0 0 0
    ]
    B₀ = T[
        0 0 0
        1 0 0
        0 0 0
    ]
    B₁ = T[
        0 0 0
        1 0 0
        -1 0 0
    ]
    B₂ = T[
        0 0 0
        1 0 0
        -1 0 0
    ]
    α = T[1//2, 1//2, 0]
    β₁ = T[1//2, 1//4, 1//4]
    β₂ = T[0, 1//2, -1//2]
    β₃ = T[-1//2, 1//4, 1//4]
    β₄ = T[0, 1//2, -1//2]
    return (; c₀, c₁, c₂, A₀, A₁, A₂, B₀, B₁, B₂, α, β₁, β₂, β₃, β₄,
        order = 1 // 1, quantile = T(-0.9674215661017014))
end
