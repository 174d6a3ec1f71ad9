"""Source text for a Diffrax solver: it sorts the terms, and refuses unsupported ones."""

# Diffrax's own check cannot tell a second drift from a noise, so the solver sorts the terms.
TERMS = '''def _sorted_terms(terms):
    """The drifts and the noises, each as a term and the user's term inside Diffrax's wrapper."""
    if isinstance(terms, diffrax.MultiTerm):
        parts = [_sorted_terms(term) for term in terms.terms]
        return tuple([pair for part in parts for pair in part[side]] for side in (0, 1))
    given = terms.term if type(terms).__name__ == "WrapTerm" else terms
    if isinstance(given, diffrax.ODETerm):
        return [(terms, given)], []
    if type(given).__name__ == "AdjointTerm":
        raise ValueError(
            "this solver cannot retrace a path, as BacksolveAdjoint needs; use another adjoint"
        )
    if _path(given) is None:
        raise ValueError(
            f"a {type(given).__name__} has a control that is not a Brownian path. This solver "
            "takes each control for Brownian motion, so write a drift as an ODETerm, and "
            "give a ControlTerm the VirtualBrownianTree or UnsafeBrownianPath itself"
        )
    return [], [(terms, given)]


def _path(term):
    """The one Brownian path that drives the term, or None."""

    def is_path(x):
        return isinstance(x, diffrax.AbstractPath)

    holder = term.control if isinstance(term, diffrax.ControlTerm) else term
    paths = [x for x in jax.tree.leaves(holder, is_leaf=is_path) if is_path(x)]
    is_brownian = len(paths) == 1 and isinstance(paths[0], diffrax.AbstractBrownianPath)
    return paths[0] if is_brownian else None


def _span(term, given, t0, t1):
    """The step on the path's own clock. Backward in time, Diffrax mirrors t."""
    sign = getattr(term, "direction", 1) if term is not given else 1
    return jnp.minimum(sign * t0, sign * t1), jnp.maximum(sign * t0, sign * t1)


def _keys(path):
    if not hasattr(path, "key"):
        raise ValueError(
            f"cannot tell whether a {type(path).__name__} is independent of the other noises; "
            "give all noises as the columns of one ControlTerm"
        )
    return jnp.stack([jax.random.key_data(key) for key in jax.tree.leaves(path.key)])


def _checked(y, drifts, noises, controls, t0, t1):
    """y, unless the controls are other than time and independent standard Brownian motions."""
    if any(x.dtype not in (jnp.float32, jnp.float64) for x in jax.tree.leaves(controls)):
        raise ValueError("the Brownian path must be float32 or float64; the state may be complex")
    for term, given in drifts + noises:
        if type(given) not in (diffrax.ODETerm, diffrax.ControlTerm):  # It may have its own contr.
            span = _span(term, given, t0, t1)
            is_drift = isinstance(given, diffrax.ODETerm)
            plain = ravel_pytree(t1 - t0 if is_drift else _path(given).evaluate(*span))[0]
            found = ravel_pytree(given.contr(*span))[0]
            differs = found.shape != plain.shape or ~jnp.allclose(found, plain, 1e-5, 0)
            y = eqx.error_if(
                y,
                differs,
                f"the control of a {type(given).__name__} must be the plain increment of time or "
                "of its Brownian path; move any factor into the vector field",
            )
    for (_, one), (_, other) in combinations(noises, 2):
        a, b = _keys(_path(one)), _keys(_path(other))
        y = eqx.error_if(
            y,
            a.shape[1] == b.shape[1] and (a[:, None] == b).all(axis=2).any(),
            "two terms have Brownian paths with one key. For independent noises split the key; "
            "for one noise add the vector fields in one ControlTerm",
        )
    return y


def _is_unresolved(noises, h):
    """Whether the step is shorter than a leaf of a tree, inside which increments are not normal."""
    found = False
    for _, given in noises:
        if isinstance(tree := _path(given), diffrax.VirtualBrownianTree):
            leaf = (tree.t1 - tree.t0) * 2.0 ** jnp.floor(jnp.log2(tree.tol) + 1e-6)
            found |= h < 0.99 * leaf
    return found'''

AREAS = '''def _space_time_areas(noises, t0, t1):
    """Those of all noises, from the paths themselves.

    Backward in time Diffrax's wrapper would negate them, but a mirrored path has the same areas.
    """
    spans = [(_path(given), _span(term, given, t0, t1)) for term, given in noises]
    found = [path.evaluate(*span, use_levy=True) for path, span in spans]
    if not all(isinstance(x, diffrax.AbstractSpaceTimeLevyArea) for x in found):
        raise ValueError(
            "this solver needs space-time Levy areas; make each Brownian path with "
            "levy_area=diffrax.SpaceTimeLevyArea"
        )
    return ravel_pytree([x.H for x in found])[0]'''

ADDITIVE = '''def _if_additive(y, y1, t, noises, controls, product):
    """y1, unless the step from y has changed the diffusion."""
    for (term, _), control in zip(noises, controls):
        before, after = (product(term, t, x, control) for x in (y, y1))
        rounding = 64 * jnp.finfo(before.dtype).eps * jnp.abs(before).max()
        y1 = eqx.error_if(
            y1,
            (jnp.abs(after - before) > rounding).any(),
            "this solver is for additive noise, but the diffusion depends on the state",
        )
    return y1'''
