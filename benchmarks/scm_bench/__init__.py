"""Comparing policies on the same episodes, with honest intervals, and guarding their profit in CI."""

from scm_bench.guard.gate import assert_no_regression, save_baseline
from scm_bench.ordering.today import Plan, plan
from scm_bench.results import Results, load
from scm_bench.runner import benchmark

__all__ = ["Plan", "Results", "assert_no_regression", "benchmark", "load", "plan", "save_baseline"]
