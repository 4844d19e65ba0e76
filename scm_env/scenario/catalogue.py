"""The literature's problems, and the costs that were published for them."""

from typing import Any, NamedTuple

from scm_env.errors import require_choice
from scm_env.scenario import bundle
from scm_env.scenario.schema import Scenario

CLASSICS = (
    "zipkin-poisson-p4-L2", "zipkin-geometric-p19-L4", "bijvank", "zheng-federgruen-10", "shang-song-1",
    "beer-game", "wagner-whitin", "boettcher-u4-c10-b95-L3", "de-moor-m2-L2-oldest-w7", "snyder-shen",
)  # fmt: skip


class Published(NamedTuple):
    """A problem's published cost. Its customers pay nothing, so a cost is a profit with its sign turned."""

    source: str
    cost: float  # as this model counts it: for one period if `long_run`, and otherwise for the episode
    standing: str  # "optimum", "best known", or the rule whose cost it is
    long_run: bool
    warm_up: int  # the first periods, which a long-run cost leaves out
    parameters: dict[str, Any]  # the member's own, and any other published figures


def is_bundled(name: object) -> bool:
    return isinstance(name, str) and bundle.find(name) is not None


def members(family: str) -> list[str]:
    """The names of a bundled family's scenarios."""
    require_choice("bundled scenario", family, bundle.bundled_names())
    return list(bundle.entries(family))


def published(scenario: Scenario) -> Published | None:
    """What was published for the scenario, if it is a bundled problem and its numbers are unchanged.

    It may have another `control` and, if its cost is a long-run one, any `periods` past the warm-up.
    """
    entry = bundle.find(scenario.name)
    if entry is None or not entry.published:
        return None
    figures = dict(entry.published)
    source, cost, standing, warm_up = (figures.pop(key, 0) for key in ("source", "cost", "standing", "warm_up"))
    free = {"control": scenario.control} | ({"periods": scenario.periods} if 0 < warm_up < scenario.periods else {})
    if dict(scenario) != dict(Scenario.load(entry.name)) | free:
        return None
    cost = (cost - figures.get("transit_cost", 0)) / figures.get("periods_counted", 1)
    return Published(source, round(cost, 9), standing, warm_up > 0, warm_up, figures)
