"""Running a solver through PuLP 3 or PuLP 4, and refusing any answer short of a proved optimum."""

import copy
import math
import re
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any

import pulp

from scm_env.errors import InputError, SolverError
from scm_env.planning.rules import BOUND_SLACK, TIE

# The names under which solvers take a gap: PuLP's, then those of HiGHS, CBC, Gurobi, CPLEX, SCIP, GLPK and Xpress.
_GAP = re.compile(
    r"gap_?(rel|abs)|mip_(rel|abs)_gap|ratio(gap)?|allow(able(gap)?)?|(abs)?mipgap(abs)?|limits/(abs)?gap|mip(rel|abs)stop",
    re.IGNORECASE,
)


def make_solver(choice: Any) -> Any:
    """The PuLP solver for a `solver` argument."""
    if not isinstance(choice, str):
        if not choice.available():
            raise InputError(f'The solver {choice.name} is not installed. Install it, or use "highs".')
        return _made_exact(choice)
    return _cbc() if choice == "cbc" else highs()


def _made_exact(solver: Any) -> Any:
    """Give a user's solver our settings where it has none: by default, solvers stop short of the optimum."""
    if isinstance(solver, pulp.HiGHS):
        ours = highs()
        for name in ("gapRel", "gapAbs", "threads"):
            if getattr(solver, name) is None:
                setattr(solver, name, getattr(ours, name))
        solver.optionsDict = ours.optionsDict | solver.optionsDict
        solver.callbackTuple = solver.callbackTuple or ours.callbackTuple
        solver.callbacksToActivate = solver.callbacksToActivate or ours.callbacksToActivate
    else:
        solver.optionsDict.setdefault("gapRel", 0)
    for name, gap in _gaps(solver):
        if gap > TIE:
            raise SolverError(
                f"{solver.name} is set to stop at a gap of {gap:g}, short of the optimum. Set {name} to 0."
            )
    return solver


def _gaps(solver: Any) -> list[tuple[str, float]]:
    """Each gap among the solver's attributes, its named options and its command line."""
    words = re.split(r"[\s=]+", " ".join(map(str, _flat(solver.options or ()))))
    settings = [*vars(solver).items(), *solver.optionsDict.items(), *getattr(solver, "solver_params", {}).items()]
    settings += [(name.lstrip("-"), value) for name, value in pairwise(words)]
    gaps = []
    for name, value in settings:
        if _GAP.fullmatch(name):
            with suppress(TypeError, ValueError):
                gaps.append((name, float(value)))
    return gaps


def _flat(options: Any) -> list[Any]:
    return [word for option in options for word in (option if isinstance(option, tuple | list) else [option])]


def highs() -> Any:
    import highspy

    return pulp.HiGHS(
        msg=False,
        gapRel=0,
        gapAbs=BOUND_SLACK,
        threads=1,  # with more, a process that forks after solving hangs
        mip_feasibility_tolerance=BOUND_SLACK,
        primal_feasibility_tolerance=BOUND_SLACK,
        mip_heuristic_run_feasibility_jump=False,  # it nearly doubles the time of so small a problem
        callbackTuple=(lambda *_: None, None),  # Python notices Ctrl-C only while it runs
        callbacksToActivate=[highspy.cb.HighsCallbackType.kCallbackMipInterrupt],
    )


def without_presolve(solver: Any) -> Any:
    """HiGHS's presolve can, rarely, cut off the optimum. Another solver is left as it is."""
    if isinstance(solver, pulp.HiGHS):
        solver = copy.copy(solver)
        solver.optionsDict = solver.optionsDict | {"presolve": "off"}
    return solver


def _cbc() -> Any:
    bundled = getattr(getattr(pulp, "PULP_CBC_CMD", None), "pulp_cbc_path", None)  # PuLP 3 only
    options = [f"primalTolerance {BOUND_SLACK}", f"integerTolerance {BOUND_SLACK}", f"increment {BOUND_SLACK}"]
    solver = pulp.COIN_CMD(path=bundled, msg=False, gapRel=0, options=options)
    if not solver.available():
        raise InputError('CBC is not installed. Run pip install "pulp[cbc]", or use the solver "highs".')
    return solver


def precision(solver: Any) -> float:
    """The relative error of the solver's values. One that answers through a file may give only 8 digits."""
    return 1e-13 if isinstance(solver, pulp.HiGHS) else 1e-7


def solve(lp: Any, solver: Any, deadline: float = math.inf) -> None:
    outcome = _attempt(lp, solver, deadline)
    if outcome and isinstance(solver, pulp.HiGHS):
        import highspy

        # HiGHS declines to run when the process has already solved with another number of threads.
        highspy.Highs.resetGlobalScheduler(True)
        outcome = _attempt(lp, solver, deadline)
    if outcome:
        raise SolverError(f"{solver.name} did not prove a plan optimal: {outcome}.")


def _attempt(lp: Any, solver: Any, deadline: float) -> str | None:
    """None for a proved optimum, and otherwise what happened."""
    own_limit, left = solver.timeLimit, deadline - time.monotonic()
    if left <= 0:
        raise TimeoutError
    if left < (own_limit or math.inf):
        solver.timeLimit = left
    try:
        with _keeping_ctrl_c():
            outcome = _outcome(lp, solver, lp.solve(solver))
    except Exception as error:
        outcome = f"{type(error).__name__}: {error}"
    finally:
        solver.timeLimit = own_limit
    if outcome and time.monotonic() >= deadline - 0.01:
        raise TimeoutError
    return outcome


@contextmanager
def _keeping_ctrl_c() -> Iterator[None]:
    """HiGHS stops when its callback raises, but calls that a solve error. So the interruption is raised again."""
    usual, raised = signal.getsignal(signal.SIGINT), []
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def note(*arguments: Any) -> None:
        try:
            usual(*arguments)
        except BaseException as interruption:
            raised.append(interruption)
            raise

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if raised:
            raise raised[0]


def _outcome(lp: Any, solver: Any, result: Any) -> str | None:
    if hasattr(result, "status"):  # PuLP 4, in which CBC calls its optimum a gap limit: ours is 0
        return None if result.status.name in ("Optimal", "GapLimit") else result.status.name
    if result == pulp.LpStatusOptimal and lp.sol_status == pulp.LpSolutionOptimal:
        return None
    if isinstance(solver, pulp.HiGHS):
        return lp.solverModel.modelStatusToString(lp.solverModel.getModelStatus())
    # PuLP 3 reports the status Optimal after any limit too.
    return "it stopped at a limit of its own" if result == pulp.LpStatusOptimal else pulp.LpStatus[result]
