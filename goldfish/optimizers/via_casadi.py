"""The optimizers behind CasADi's `nlpsol`: IPOPT, which its wheel carries, and SNOPT."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

from goldfish.errors import ModelError
from goldfish.optimizers.callbacks import Callbacks
from goldfish.optimizers.state import OptimizerState
from goldfish.optimizers.trials import TrialCallbacks

_OWN_TOLERANCE = 1e-6
"""IPOPT's tolerance over ours: so small that our own test decides when to stop."""
_IPOPT_OPTIONS = {
    "hessian_approximation": "limited-memory",
    # An update costs little beside an analysis, so many are kept.
    "limited_memory_max_history": 50,
    # The problem is scaled already.
    "nlp_scaling_method": "none",
    # No design may leave its bounds, and a start on one should stay near it.
    "bound_relax_factor": 0.0,
    "bound_push": 1e-4,
    # With approximate Hessians, solving each barrier problem closely would waste iterations.
    "mu_strategy": "monotone",
    "mu_init": 1e-4,
    "barrier_tol_factor": 1e4,
    "acceptable_iter": 0,
    "print_level": 0,
    "sb": "yes",
}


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
        self._inputs = inputs
        self._outputs = outputs
        self._function = function
        self._jacobian = jacobian
        self.construct(name, {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, k: int) -> ca.Sparsity:
        return ca.Sparsity.dense(*self._inputs[k])

    def get_sparsity_out(self, k: int) -> ca.Sparsity:
        return ca.Sparsity.dense(*self._outputs[k])

    def eval(self, arguments: Sequence[ca.DM]) -> Sequence[Any]:
        return self._function(arguments[0].full().ravel())

    def has_jacobian(self) -> bool:
        return self._jacobian is not None

    def get_jacobian(self, name: str, inputs: list[str], outputs: list[str], options: Any) -> Any:
        assert self._jacobian is not None
        arguments = self._jacobian.mx_in()
        return ca.Function(name, arguments, self._jacobian.call(arguments), inputs, outputs)


def run_casadi(
    plugin: str,
    state: OptimizerState,
    banded: np.ndarray,
    options: Mapping[str, Any],
    calls: Callbacks,
) -> str:
    """Run one of `nlpsol`'s plug-ins, with `options` as its own; return its message."""
    variables = len(state.current.z)
    constraints = len(banded)
    # CasADi does not keep Python's callbacks alive, so these names must outlast the solver's run.
    responses = _responses(calls, variables, constraints)
    z = ca.MX.sym("z", variables)
    values = responses(z)
    program = {"x": z, "f": values[0], "g": values[1:, 0]}
    low, high = state.scaled.rows.range(banded)
    if plugin == "snopt" and not constraints:  # it insists on one, which may be without limits
        program["g"] = ca.sum1(z)
        low, high = np.array([-np.inf]), np.array([np.inf])
    stop = _stop_request(calls, variables, len(low))
    settings = {
        "print_time": False,
        "show_eval_warnings": False,
        "iteration_callback": stop,
        "calc_lam_p": False,
        "no_nlp_grad": True,
        plugin: dict(options),
    }
    try:
        solver = ca.nlpsol(plugin, plugin, program, settings)
    except RuntimeError as error:
        cause = str(error).strip().splitlines()[-1]
        raise ModelError(f"{plugin} refused its options {dict(options)}: {cause}") from None
    solver(x0=state.current.z, lbx=state.scaled.lower, ubx=state.scaled.upper, lbg=low, ubg=high)
    calls.finish()
    return str(solver.stats()["return_status"])


def _responses(calls: Callbacks, variables: int, constraints: int) -> _Function:
    """The objective over the constraints. NaN makes IPOPT shorten its step."""
    rows = 1 + constraints

    def values(z: np.ndarray) -> list[np.ndarray]:
        found = calls.values(z)
        return [np.full(rows, np.nan) if found is None else np.append(*found)]

    def gradients(z: np.ndarray) -> list[np.ndarray]:
        found = calls.gradients(z)
        return [np.full((rows, variables), np.nan) if found is None else np.vstack(found)]

    jacobian = _Function("gradients", [(variables, 1), (rows, 1)], [(rows, variables)], gradients)
    return _Function("values", [(variables, 1)], [(rows, 1)], values, jacobian)


def _stop_request(calls: Callbacks, variables: int, constraints: int) -> _Function:
    """The iteration callback, which takes all of the solver's outputs and gives 1 to stop it."""
    lengths = {"x": variables, "f": 1, "g": constraints, "lam_x": variables, "lam_g": constraints}
    shapes = [(lengths[name], 1) if name in lengths else (0, 0) for name in ca.nlpsol_out()]
    return _Function("stop", shapes, [(1, 1)], lambda _: [float(calls.done)])


def ipopt(state: OptimizerState, banded: np.ndarray, options: Mapping[str, Any]) -> str:
    """Run IPOPT with a limited-memory Hessian; return its message.

    See Wächter and Biegler, Mathematical Programming 106, 2006.
    """
    # Our own count of iterations ends the run first, as does our own test.
    limits = {"max_iter": 2 * state.max_iterations, "tol": _OWN_TOLERANCE * state.tolerance}
    settings = {**_IPOPT_OPTIONS, **limits, **options}
    return run_casadi("ipopt", state, banded, settings, Callbacks(state))


def snopt(state: OptimizerState, banded: np.ndarray, options: Mapping[str, Any]) -> str:
    """Run SNOPT by CasADi's plug-in; return its message.

    That cuts any number among the options to an integer, but hands text on as it is. It asks for
    gradients at every trial, and gives SNOPT a NaN without a word.
    """
    texts = {name: _as_text(value) for name, value in options.items()}
    try:
        return run_casadi("snopt", state, banded, texts, TrialCallbacks(state))
    except RuntimeError as error:
        if "error setting option" not in str(error):
            raise
        cause = str(error).strip().splitlines()[-1].partition("SNOPT ")[2]
        raise ModelError(f"snopt refused its options {dict(options)}: {cause}") from None


def _as_text(value: Any) -> str:
    """That of an option in SNOPT's specifications. `None` is for a keyword without a value."""
    if value is None:
        return ""
    return str(int(value) if isinstance(value, bool) else value)
