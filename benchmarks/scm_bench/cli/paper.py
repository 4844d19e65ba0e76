"""`scm-env paper`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from scm_bench.cli import options
from scm_env import InputError
from scm_env.internals import stored


def paper(
    out: Annotated[Path, Option(metavar="DIR", help="Where to write the figures and verdicts.")] = Path(
        "paper-results"
    ),
    episodes: Annotated[int, Option(metavar="N", help="Episodes of the scenario paper.")] = 100,
    sets: Annotated[int, Option(metavar="N", help="Other parameter sets to draw.")] = 300,
    seed: Annotated[int, Option(metavar="N", help="The first episode's seed.")] = 0,
    jobs: options.Jobs = -1,
    as_json: options.Json = False,
) -> None:
    """Redraw the paper's figures, and test its claims."""
    from scm_bench.paper import figures, study

    record, asked = out / "claims.json", {"episodes": episodes, "sets": sets, "seed": seed}
    stored.check_replaceable(record, "claims", same=asked)
    if not record.exists() and (taken := next(out.glob("figure-?.png"), None)):
        raise InputError(f"{taken} is not from an earlier study, and was left as it is. Choose another folder.")
    found = study.study(episodes, sets, seed, jobs, progress=True)
    print(json.dumps({"format": stored.FORMAT, **found}, indent=2) if as_json else study.as_text(found), flush=True)
    stored.write(record, "claims", found)
    for number, figure in figures.draw(seed).items():
        options.save_figure(figure, out / f"figure-{number}.png")
    options.say(f"The figures and claims.json are in {out}.")
