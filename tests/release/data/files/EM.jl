# Coefficients of a stochastic Runge-Kutta method, from srk-symbolic.
#
# Order (1, 1) holds exactly, by all 9 conditions.
# srk name: "EM"
# srk source: "Euler-Maruyama"
# srk order: [1, 1]
#
# The fields are those of RoesslerRI in StochasticDiffEq.jl, in its order:
#     checkRIOrder(StochasticDiffEq.RoesslerRI(constructEM()...))
function constructEM(T = Float64, T2 = Float64)
    c₀ = T2[0]
    c₁ = T2[0]
    c₂ = T2[0]
    A₀ = fill(T(0), 1, 1)
    A₁ = fill(T(0), 1, 1)
    A₂ = fill(T(0), 1, 1)
    B₀ = fill(T(0), 1, 1)
    B₁ = fill(T(0), 1, 1)
    B₂ = fill(T(0), 1, 1)
    α = T[1]
    β₁ = T[1]
    β₂ = T[0]
    β₃ = T[0]
    β₄ = T[0]
    return (; c₀, c₁, c₂, A₀, A₁, A₂, B₀, B₁, B₂, α, β₁, β₂, β₃, β₄,
        order = 1 // 1, quantile = T(-0.9674215661017014))
end
