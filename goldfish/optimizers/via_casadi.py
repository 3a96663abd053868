"""The optimizers behind CasADi's `nlpsol`: IPOPT, which its wheel carries, and SNOPT."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

from goldfish.errors import ModelError
from goldfish.optimizers.callbacks import Callbacks
from goldfish.optimizers.search import Search


class _Function(ca.Callback):
    """A Python function of dense matrices as a CasADi function."""

    def __init__(
        self,
        name: str,
        inputs: Sequence[tuple[int, int]],
        outputs: Sequence[tuple[int, int]],
        function: Callable[[np.ndarray], Sequence[Any]],
        jacobian: "_Function | None" = None,
    ) -> None:
        super().__init__()
        self._shapes, self._function, self._jacobian = (inputs, outputs), function, jacobian
        self.construct(name, {})

    def get_n_in(self) -> int:
        return len(self._shapes[0])

    def get_n_out(self) -> int:
        return len(self._shapes[1])

    def get_sparsity_in(self, k: int) -> ca.Sparsity:
        return ca.Sparsity.dense(*self._shapes[0][k])

    def get_sparsity_out(self, k: int) -> ca.Sparsity:
        return ca.Sparsity.dense(*self._shapes[1][k])

    def eval(self, arguments: Sequence[ca.DM]) -> Sequence[Any]:
        return self._function(arguments[0].full().ravel())

    def has_jacobian(self) -> bool:
        return self._jacobian is not None

    def get_jacobian(self, name: str, inputs: list[str], outputs: list[str], options: Any) -> Any:
        assert self._jacobian is not None
        arguments = self._jacobian.mx_in()
        return ca.Function(name, arguments, self._jacobian.call(arguments), inputs, outputs)


def run_casadi(plugin: str, search: Search, banded: np.ndarray, options: Mapping[str, Any]) -> str:
    """Run one of `nlpsol`'s plug-ins, with `options` as its own; return what it said."""
    calls, n, m = Callbacks(search), len(search.current.z), len(banded)

    def values(z: np.ndarray) -> list[np.ndarray]:
        return [np.append(*(calls.values(z) or (np.nan, np.full(m, np.nan))))]

    def slopes(z: np.ndarray) -> list[np.ndarray]:
        return [np.vstack(calls.slopes(z) or [np.full((m + 1, n), np.nan)])]

    jacobian = _Function("slopes", [(n, 1), (m + 1, 1)], [(m + 1, n)], slopes)
    function = _Function("values", [(n, 1)], [(m + 1, 1)], values, jacobian)
    sizes = {"x": (n, 1), "f": (1, 1), "g": (m, 1), "lam_x": (n, 1), "lam_g": (m, 1)}
    shapes = [sizes.get(name, (0, 0)) for name in ca.nlpsol_out()]
    stop = _Function("stop", shapes, [(1, 1)], lambda _: [float(calls.done)])
    z = ca.MX.sym("z", n)
    results = function(z)
    settings = {"print_time": False, "show_eval_warnings": False, "iteration_callback": stop}
    settings |= {"calc_lam_p": False, "no_nlp_grad": True, plugin: dict(options)}
    try:
        solver = ca.nlpsol(
            "solver", plugin, {"x": z, "f": results[0], "g": results[1:, 0]}, settings
        )
    except RuntimeError as error:
        cause = str(error).strip().splitlines()[-1]
        raise ModelError(f"{plugin} refused its options {dict(options)}: {cause}") from None
    low, high = search.scaled.rows.range(banded)
    solver(x0=search.current.z, lbx=search.scaled.lower, ubx=search.scaled.upper, lbg=low, ubg=high)
    calls.finish()
    return str(solver.stats()["return_status"])


def ipopt(search: Search, banded: np.ndarray, options: Mapping[str, Any]) -> str:
    """Run IPOPT with a limited-memory Hessian; return what it said."""
    defaults = {
        "hessian_approximation": "limited-memory",
        "limited_memory_max_history": 50,
        "nlp_scaling_method": "none",
        "bound_relax_factor": 0.0,
        "bound_push": 1e-4,
        # With approximate Hessians, solving each barrier problem closely would waste iterations.
        "mu_strategy": "monotone",
        "mu_init": 1e-4,
        "barrier_tol_factor": 1e4,
        "max_iter": 2 * search.max_iterations,
        # The search's own test decides when to stop.
        "tol": 1e-6 * search.tolerance,
        "acceptable_iter": 0,
        "print_level": 0,
        "sb": "yes",
    }
    return run_casadi("ipopt", search, banded, defaults | dict(options))
