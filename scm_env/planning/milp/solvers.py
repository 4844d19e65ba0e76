"""Running a solver through PuLP 3 or PuLP 4, and refusing any answer short of a proved optimum."""

from typing import Any

import pulp

from scm_env.errors import InputError, SolverError
from scm_env.planning.shortcut.recursion import BOUND_SLACK, TIE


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
        gaps = solver.gapRel, solver.gapAbs
    else:
        gaps = solver.optionsDict.setdefault("gapRel", 0), solver.optionsDict.get("gapAbs", 0)
    if max(gaps) > TIE:
        raise SolverError(f"{solver.name} is set to stop at a gap of {max(gaps):g}, short of the optimum. Set it to 0.")
    return solver


def highs() -> Any:
    return pulp.HiGHS(
        msg=False,
        gapRel=0,
        gapAbs=BOUND_SLACK,
        threads=1,  # with more, a process that forks after solving hangs
        mip_feasibility_tolerance=BOUND_SLACK,
        primal_feasibility_tolerance=BOUND_SLACK,
        mip_heuristic_run_feasibility_jump=False,  # it nearly doubles the time of so small a problem
    )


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


def solve(lp: Any, solver: Any) -> None:
    outcome = _attempt(lp, solver)
    if outcome and isinstance(solver, pulp.HiGHS):
        import highspy

        # HiGHS declines to run when the process has already solved with another number of threads.
        highspy.Highs.resetGlobalScheduler(True)
        outcome = _attempt(lp, solver)
    if outcome:
        raise SolverError(f"{solver.name} did not prove a plan optimal: {outcome}.")


def _attempt(lp: Any, solver: Any) -> str | None:
    """None for a proved optimum, and otherwise what happened."""
    try:
        result = lp.solve(solver)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    if hasattr(result, "status"):  # PuLP 4
        return None if result.status.name == "Optimal" else result.status.name
    # PuLP 3 reports the status Optimal after a time limit too.
    is_proved = result == pulp.LpStatusOptimal and lp.sol_status == pulp.LpSolutionOptimal
    return None if is_proved else f"{pulp.LpStatus[result]}, {pulp.LpSolution[lp.sol_status]}"
