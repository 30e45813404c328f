"""Talweg as a method of scipy.optimize.minimize."""
import dataclasses
import inspect
import warnings
from typing import TYPE_CHECKING, Any, Callable, Optional, get_args

import numpy as np
from petsc4py import PETSc

from ._results import Iterate, Status
from ._solver import Callback, Solver

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

#: Those of SciPy's own methods that mean the same here.
RENAMED = {"gtol": "tolerance", "maxcor": "memory", "verbose": "monitor"}
#: The others, which a script may hold for the method that it named before.
FOREIGN = {"adaptive", "barrier_tol", "c1", "c2", "catol", "eps", "eta", "factorization_method",
           "fatol", "finite_diff_rel_step", "ftol", "initial_barrier_parameter",
           "initial_barrier_tolerance", "initial_constr_penalty", "initial_tr_radius",
           "initial_trust_radius", "iprint", "max_trust_radius", "maxfev", "maxfun", "maxls",
           "norm", "return_all", "rhobeg", "sparse_jacobian", "xatol", "xrtol", "xtol"}
KEYWORDS = ("states", "inner_product", "state_solver", "control_solver", "typical", "warm_start")


class Counted:
    """Counts the calls of a function, those for differences too."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.calls = 0

    def __call__(self, *arguments: Any) -> Any:
        self.calls += 1
        return self._function(*arguments)


def scipy_method(fun: Callable[..., Any], x0: Any, args: Any = (), jac: Any = None,
                 hess: Any = None, hessp: Any = None, bounds: Any = None, constraints: Any = (),
                 callback: Optional[Callable[..., Any]] = None, **options: Any) -> "OptimizeResult":
    """For `scipy.optimize.minimize(..., method=talweg.scipy_method)`.

    SciPy's `options` may hold Talweg's, and the further keywords of `talweg.minimize`. Those of
    SciPy's other methods are passed over with a warning. `callback` is called as SciPy calls it,
    after each iteration. The result has the fields of `talweg.Result` beside SciPy's usual ones.
    Its `status` is SciPy's number: 0 for "optimal", and then in the order of docs/results.md.
    """
    from scipy.optimize import OptimizeResult, OptimizeWarning

    keywords = {name: options.pop(name) for name in KEYWORDS if name in options}
    if foreign := sorted(FOREIGN & options.keys()):
        warnings.warn(f"Talweg passes over the options {', '.join(foreign)}", OptimizeWarning, 3)
    options = {RENAMED.get(name, name): value for name, value in options.items()
               if name not in FOREIGN}
    for name in {"monitor", "disp"} & options.keys():
        options[name] = bool(options[name])
    for name in {"tolerance", "tol"} & options.keys():
        options[name] = options[name] or np.finfo(float).eps  # SciPy's zero is "as far as can be"
    counted = Counted(fun)
    warm_start = keywords.pop("warm_start", None)
    solver = Solver(counted, args=args, jac=jac, hess=hess, hessp=hessp, bounds=bounds,
                    constraints=constraints, callback=callback and as_scipy_calls(callback),
                    options=options, **keywords)
    with solver._used_once(PETSc.COMM_SELF):
        result = solver.solve(np.asarray(x0), warm_start)
        gradient = None if result.status == "evaluation_error" else solver._gradient_at_the_answer()
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)
              if getattr(result, field.name) is not None}
    return OptimizeResult(
        fields, fun=result.objective, jac=gradient, success=result.success, nit=result.iterations,
        status=get_args(Status).index(result.status), message=f"{result.status}: {result.message}",
        nfev=counted.calls, njev=result.evaluations.gradient, nhev=result.evaluations.hessian,
        constr_violation=result.residuals.feasibility)


def as_scipy_calls(callback: Callable[..., Any]) -> Callback:
    from scipy.optimize import OptimizeResult

    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # some built-in functions have none
        parameters = inspect.signature(lambda xk: None).parameters
    required = sum(p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD
                   for p in parameters.values())

    def call(iterate: Iterate) -> bool:
        if iterate.iteration == 0:
            return False
        state = OptimizeResult(x=iterate.x, fun=iterate.objective, nit=iterate.iteration)
        if set(parameters) == {"intermediate_result"}:
            callback(intermediate_result=state)
        elif required == 2:  # as for trust-constr, where it may also end the run
            return bool(callback(iterate.x, state))
        else:
            callback(iterate.x)
        return False

    return call
