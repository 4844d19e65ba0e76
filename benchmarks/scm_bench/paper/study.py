"""Every claim judged on `paper`, and then on many other parameter sets."""

from typing import Any

import numpy as np

from scm_agents.fitting.training import FIRST_SEED
from scm_bench.analysis.intervals import share
from scm_bench.execution import workers
from scm_bench.execution.progress import progress_bar
from scm_bench.paper.claims import CLAIMS, RUNS, judge, measure_run
from scm_bench.paper.parameters import plausible
from scm_bench.report import tables
from scm_env import Scenario
from scm_env.internals import limits, require_whole

EPISODES_A_SET = 20
_QUICK_RUNS = tuple(run for run in RUNS if run != "sa-fuzzy-online")  # which would take hours
_VERDICTS = ("holds", "unclear", "fails")


def study(episodes: int, sets: int, seed: int, jobs: int, progress: bool = False) -> dict[str, Any]:
    require_whole("episodes", episodes, 2, limits.EPISODES)
    require_whole("sets", sets, 0, 10_000)
    require_whole("seed", seed, 0, FIRST_SEED - episodes - sets * EPISODES_A_SET)
    workers.check_jobs(jobs)
    paper, end = Scenario.load("paper"), seed + episodes
    tasks = [workers.Task(run, measure_run, (run, paper, range(seed, end))) for run in reversed(RUNS)]
    tasks += [workers.Task(i, _judge_set, (paper, end + i * EPISODES_A_SET)) for i in range(sets)]
    with workers.workers(jobs, None) as pool, progress_bar(progress) as bar:
        found = dict(bar(pool(tasks), len(tasks), "Testing"))

    claims = []
    for claim in CLAIMS:
        elsewhere = [found[i][claim.text] for i in range(sets) if claim.text in found[i]]
        counts = {verdict: sum(each["verdict"] == verdict for each in elsewhere) for verdict in _VERDICTS}
        claims.append({
            "claim": claim.text,
            "measure": f"{claim.quantity}: {' − '.join(claim.runs)}",
            "on_paper": judge(claim, found),
            "other_sets": counts | share([each["is_on_its_side"] for each in elsewhere]) if elsewhere else None,
        })  # fmt: skip
    return {"episodes": episodes, "sets": sets, "seed": seed, "claims": claims}


def _judge_set(paper: Scenario, seed: int) -> dict[str, dict[str, Any]]:
    scenario, seeds = plausible(paper, np.random.default_rng([seed, 5])), range(seed, seed + EPISODES_A_SET)
    measured = {run: measure_run(run, scenario, seeds, quick=True) for run in _QUICK_RUNS}
    return {claim.text: judge(claim, measured) for claim in CLAIMS if measured.keys() >= set(claim.runs)}


def as_text(found: dict[str, Any]) -> str:
    on_paper = [
        [row["claim"], row["measure"], tables.interval(row["on_paper"], 2), row["on_paper"]["verdict"]]
        for row in found["claims"]
    ]
    elsewhere = [
        [row["claim"], tables.interval(sets, 0, scale=100, unit="%"), *(str(sets[verdict]) for verdict in _VERDICTS)]
        for row in found["claims"]
        if (sets := row["other_sets"])
    ]
    blocks = [
        f"On the scenario paper, {found['episodes']} episodes:",
        tables.text_table(["claim", "measure", "mean [95%]", "verdict"], on_paper, left=2),
    ]
    if elsewhere:
        blocks += [
            f"On {found['sets']} plausible parameter sets, {EPISODES_A_SET} episodes each:",
            tables.text_table(["claim", "sets whose mean agrees [95%]", *_VERDICTS], elsewhere),
        ]
    caveat = (
        "The paper gives no costs, so these parameters are our own, and its 1416.5 and 1503.7 cannot be reproduced."
    )
    return "\n\n".join([*blocks, caveat])
