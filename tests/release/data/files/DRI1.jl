# Coefficients of a stochastic Runge-Kutta method, from srk-symbolic.
#
# Order (3, 2) holds exactly, by all 59 conditions.
# srk name: "DRI1"
# srk source: "Debrabant and R\u00f6\u00dfler (2009), Appl. Numer. Math. 59"
# srk order: [3, 2]
#
# The fields are those of RoesslerRI in StochasticDiffEq.jl, in its order:
#     checkRIOrder(StochasticDiffEq.RoesslerRI(constructDRI1()...))
function constructDRI1(T = Float64, T2 = Float64)
    c₀ = T2[0, 1//2, 1]
    c₁ = T2[0, 342//491, 342//491]
    c₂ = T2[0, 0, 0]
    A₀ = T[
        0 0 0
        1//2 0 0
        -1 2 0
    ]
    A₁ = T[
        0 0 0
        342//491 0 0
        342//491 0 0
    ]
    A₂ = T[
        0 0 0
        0 0 0
        0 0 0
    ]
    B₀ = T[
        0 0 0
        (3//5 - sqrt(big(6))/10) 0 0
        (3//5 + 2*sqrt(big(6))/5) 0 0
    ]
    B₁ = T[
        0 0 0
        3*sqrt(big(18658))/491 0 0
        -3*sqrt(big(18658))/491 0 0
    ]
    B₂ = T[
        0 0 0
        -214*sqrt(big(1095055))/508383 -491*sqrt(big(1095055))/2541915 -491*sqrt(big(1095055))/2541915
        214*sqrt(big(1095055))/508383 491*sqrt(big(1095055))/2541915 491*sqrt(big(1095055))/2541915
    ]
    α = T[1//6, 2//3, 1//6]
    β₁ = T[193//684, 491//1368, 491//1368]
    β₂ = T[0, sqrt(big(18658))/228, -sqrt(big(18658))/228]
    β₃ = T[-4955//7072, 4955//14144, 4955//14144]
    β₄ = T[0, -sqrt(big(1095055))/1768, sqrt(big(1095055))/1768]
    return (; c₀, c₁, c₂, A₀, A₁, A₂, B₀, B₁, B₂, α, β₁, β₂, β₃, β₄,
        order = 1 // 1, quantile = T(-0.9674215661017014))
end
