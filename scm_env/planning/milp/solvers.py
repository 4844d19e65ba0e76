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
from pathlib import Path
from typing import Any

import pulp

from scm_env.errors import InputError, SolverError
from scm_env.planning.rules import BOUND_SLACK, TIE

# The names under which solvers take a gap: PuLP's, then those of HiGHS, CBC, Gurobi, CPLEX, SCIP, GLPK and Xpress.
_GAP = re.compile(
    r"gap_?(rel|abs)|mip_(rel|abs)_gap|ratio(gap)?|allow(able(gap)?)?|(abs)?mipgap(abs)?|limits/(abs)?gap|mip(rel|abs)stop",
    re.IGNORECASE,
)
# Those of a cut-off or a target: a value of the objective at which to stop.
_CUT_OFF = re.compile(
    r"objective_(bound|target)|\w*cutoff|best(obj|bd)stop|(lower|upper)objstop|limits/(primal|dual|objectivestop)|target",
    re.IGNORECASE,
)
_LEAST_GAP = 1e-15  # PuLP's Gurobi, COPT and cuOpt take a gap of 0 for unset, and stay at their own 10⁻⁴
# PuLP 4 gives these solvers' optimum, at our gap, the status GapLimit. From any other it stands for a cut-off.
_PROVE_AT_THE_GAP = ("COIN", "CPLEX", "SCIP", "FSCIP", "MOSEK", "SAS", "XPRESS")
_TAKE_WHOLE_SECONDS = ("GLPK_CMD", "XPRESS")
_MOST_SECONDS = 2**31 - 1
_CLOCK_SLACK = 0.01  # seconds by which a solver may stop ahead of its limit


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
    elif not solver.optionsDict.get("gapRel"):
        solver.optionsDict["gapRel"] = _LEAST_GAP
    for name, value in _settings(solver, _CUT_OFF):
        if math.isfinite(value):
            raise SolverError(
                f"{solver.name} is set to stop at a value of {value:g}, which proves nothing. Remove {name}."
            )
    for name, gap in _settings(solver, _GAP):
        if gap > TIE:
            raise SolverError(
                f"{solver.name} is set to stop at a gap of {gap:g}, short of the optimum. Set {name} to 0."
            )
    return solver


def _settings(solver: Any, names: re.Pattern[str]) -> list[tuple[str, float]]:
    """Each number of such a name among the solver's attributes, its named options and its command line."""
    words = re.split(r"[\s=]+", " ".join(map(str, _flat(solver.options or ()))))
    settings = [*vars(solver).items(), *solver.optionsDict.items(), *getattr(solver, "solver_params", {}).items()]
    settings += [(name.lstrip("-"), value) for name, value in pairwise(words)]
    found = []
    for name, value in settings:
        if names.fullmatch(name):
            with suppress(TypeError, ValueError):
                found.append((name, float(value)))
    return found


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
    if solver.timeLimit and solver.name in _TAKE_WHOLE_SECONDS:
        solver.timeLimit = math.ceil(min(solver.timeLimit, _MOST_SECONDS))
    try:
        with _keeping_ctrl_c():
            outcome = _outcome(lp, solver, lp.solve(_for_one_solve(solver)))
    except Exception as error:
        outcome = f"{type(error).__name__}: {error}"
    finally:
        solver.timeLimit = own_limit
    if outcome and time.monotonic() >= deadline - _CLOCK_SLACK:
        raise TimeoutError
    return outcome


def _for_one_solve(solver: Any) -> Any:
    """The solver or a copy of it, rid of the faults in PuLP 3's interfaces."""
    if solver.name == "GUROBI":  # it would keep its first model, and ignore later bounds and objectives
        solver = copy.copy(solver)
        solver.model = None
        solver.init_gurobi = False
    elif solver.name == "COPT":  # it would add each problem to the last
        model = solver.coptmdl
        model.remove(model.getConstrs())
        model.remove(model.getVars())
    elif solver.name == "GLPK_CMD":  # PuLP 3 would call the plan at which a limit stopped it optimal
        read = solver.readsol
        solver = copy.copy(solver)
        solver.readsol = lambda report, values: read(_of_a_proof(report), values)
    return solver


def _of_a_proof(report: str) -> str:
    if "INTEGER NON-OPTIMAL" in Path(report).read_text():
        raise SolverError("it stopped at a limit")
    return report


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
    if hasattr(result, "status"):  # PuLP 4
        if result.status.name == "GapLimit":
            is_proof = solver.name.startswith(_PROVE_AT_THE_GAP) and result.has_solution
            return None if is_proof else "it stopped at a cut-off or a target"
        return None if result.status.name == "Optimal" else result.status.name
    if result == pulp.LpStatusOptimal and lp.sol_status == pulp.LpSolutionOptimal:
        return None
    if isinstance(solver, pulp.HiGHS):
        return lp.solverModel.modelStatusToString(lp.solverModel.getModelStatus())
    # PuLP 3 reports the status Optimal after any limit too.
    return "it stopped at a limit of its own" if result == pulp.LpStatusOptimal else pulp.LpStatus[result]
