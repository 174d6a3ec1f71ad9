"""Confirms the shortfalls that the audit finds, by plain convergence runs that do not use it.

pip install sdeint torchsde
python benchmarks/audit_shortfalls.py

Each equation is run over [0, 1] from the origin, and its error is taken against a closed form.
"""

from types import SimpleNamespace

import numpy as np
import sdeint
import torch
import torchsde

STEPS = np.array([8, 32, 128, 512])


def by_torchsde(calculus, kind, g, steps, paths, grad_free):
    """The end states and the Brownian motion of dy = g(y) dW, for y in two variables or in one."""
    size = 2 if kind == "scalar" else 1
    system = SimpleNamespace(f=lambda t, y: 0 * y, g=g, noise_type=kind, sde_type=calculus)
    path = torchsde.BrownianInterval(0.0, 1.0, (paths, 1), torch.float64, entropy=int(steps))
    y0, options = torch.zeros(paths, size, dtype=torch.float64), {"grad_free": grad_free}
    with torch.no_grad():
        end = torchsde.sdeint(system, y0, [0.0, 1.0], path, "milstein", 1 / steps, options=options)
    return end[-1].detach().numpy().T, path(0.0, 1.0).numpy()[:, 0]


def pair(t, y):
    """dx = dW, dy = x dW."""
    return torch.stack([torch.ones_like(y[:, 0]), y[:, 0]], dim=1)[:, :, None]


def scalar_milstein(calculus):
    def errors(steps):
        (_, y), W = by_torchsde(calculus, "scalar", pair, steps, 4000, grad_free=False)
        return y - (W**2 - (calculus == "ito")) / 2

    return errors


def without_derivatives(kind):
    """dy = √(1 + y²) ∘ dW, whose solution is sinh W."""

    def g(t, y):
        root = (1 + y**2).sqrt()
        return root[:, :, None] if kind == "scalar" else root

    def errors(steps):
        states, W = by_torchsde("stratonovich", kind, g, steps, 4000, grad_free=True)
        return states[0] - np.sinh(W)

    return errors


def by_sdeint(method):
    """The same equation."""

    def errors(steps):
        rng, times, found = np.random.default_rng(steps), np.linspace(0, 1, steps + 1), []
        for dW in rng.normal(0, steps**-0.5, (300, steps, 1)):
            given = (lambda y, t: 0 * y), (lambda y, t: np.sqrt(1 + y[:, None] ** 2)), [0.0], times
            end = method(*given, dW=dW, J=dW[:, :, None] ** 2 / 2)[-1, 0]
            found.append(end - np.sinh(dW.sum()))
        return np.array(found)

    return errors


CASES = {
    "torchsde milstein, Stratonovich, scalar": scalar_milstein("stratonovich"),
    "torchsde milstein, Itô, scalar": scalar_milstein("ito"),
    "torchsde milstein, Stratonovich, scalar, grad_free": without_derivatives("scalar"),
    "torchsde milstein, Stratonovich, diagonal, grad_free": without_derivatives("diagonal"),
    "sdeint stratKP2iS": by_sdeint(sdeint.stratKP2iS),
    "sdeint stratSRS2, for comparison": by_sdeint(sdeint.stratSRS2),
}

if __name__ == "__main__":
    print("steps", *STEPS)
    for name, errors in CASES.items():
        runs = [errors(steps) for steps in STEPS]
        roots = [np.sqrt(np.mean(run**2)) for run in runs]
        slope = -np.polyfit(np.log(STEPS), np.log(roots), 1)[0]
        print(f"{name}: strong order {slope:.2f}")
        print("  root mean square", *(f"{root:9.2e}" for root in roots))
        print("  mean            ", *(f"{run.mean():9.2e}" for run in runs), flush=True)
