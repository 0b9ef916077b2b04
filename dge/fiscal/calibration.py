"""Calibration and the baseline steady state, in closed form (Brum 2016).

Equations B1 to B8 are those of `dge.fiscal.equations` at rest, in ratios to output (``_y``).
Transfers are whatever holds debt at ``b_y``. Only arithmetic is used, so the same code checks
settings in NumPy and solves in JAX.
"""

from typing import Any

from dge.solvers.stacking import Named, Values

_CARRIED = ("alpha_k", "alpha_g", "growth_z", "delta_k", "delta_g", "sigma", "theta", "b_y")


def _either(switch: Any, on: Any, off: Any) -> Any:
    return switch * on + (1 - switch) * off


def calibrate(settings: Named) -> tuple[Named, Named]:
    """Give the structural parameters, and the baseline's levels.

    Where ``match_i_y``, ``match_k_y`` or ``match_h`` is 1, beta or gamma is set so that the
    baseline has that ratio, by inverting B1 to B5.
    """
    s = Values(settings)
    alpha_h = 1 - s.alpha_k - s.alpha_g
    G = s.growth_n * s.growth_z

    k_y = s.alpha_k / ((s.growth_z / s.beta - 1) / (1 - s.tau_k) + s.delta_k)  # B3, B1
    k_y = _either(s.match_k_y, s.k_y, k_y)
    k_y = _either(s.match_i_y, s.i_y / (G - 1 + s.delta_k), k_y)
    rb = (1 - s.tau_k) * (s.alpha_k / k_y - s.delta_k)
    beta = _either(s.match_i_y + s.match_k_y, s.growth_z / (1 + rb), s.beta)
    i_y = (G - 1 + s.delta_k) * k_y  # B2
    c_y = 1 - i_y - s.gc_y - s.gi_y  # B4

    q_y = c_y + s.theta * s.gc_y
    net_share = alpha_h * (1 - s.tau_l) / (1 + s.tau_c)
    gamma = _either(s.match_h, q_y * s.h / (q_y * s.h + net_share * (1 - s.h)), s.gamma)
    a = net_share * gamma / (1 - gamma)
    h = a / (a + q_y)  # B5
    kg_y = s.gi_y / (G - 1 + s.delta_g)  # B6
    y = h * (k_y**s.alpha_k * kg_y**s.alpha_g) ** (1 / alpha_h)  # B7
    revenue_y = s.tau_c * c_y + s.tau_l * alpha_h + s.tau_k * (1 - alpha_h - s.delta_k * k_y)
    gtr_y = (G - 1 - rb) * s.b_y + revenue_y - s.gc_y - s.gi_y  # B8

    parameters = {name: settings[name] for name in _CARRIED}
    parameters |= {"alpha_h": alpha_h, "G": G, "beta": beta, "gamma": gamma}
    shares = {"c": c_y, "i": i_y, "k": k_y, "kg": kg_y, "b": s.b_y}
    shares |= {"gc": s.gc_y, "gi": s.gi_y, "gtr": gtr_y}
    levels = {name: share * y for name, share in shares.items()}
    levels |= {"y": y, "h": h, "tau_c": s.tau_c, "tau_l": s.tau_l, "tau_k": s.tau_k}
    return parameters, levels | {"k_y": k_y, "c_y": c_y, "rb": rb}
