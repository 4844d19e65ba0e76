"""All that the agents and the benchmark may use of this package beside its public names. None of it is stable."""
# ruff: noqa: F401

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scm_env import limits
from scm_env.compiled.jit import inlined, kernel, routine
from scm_env.demand.models import DemandModel, Series
from scm_env.engine.chain import NO_ACTION, Chain
from scm_env.engine.draws import Sampler, checked_demand
from scm_env.engine.episodes import Batch, DemandFunction, Episode, World
from scm_env.engine.layout import Item, Layout
from scm_env.engine.packing import LARGEST_GAIN
from scm_env.engine.period import act, amend, play_until, step
from scm_env.engine.sequences import play_sequences
from scm_env.engine.snapshots import Versioned
from scm_env.engine.valuation import add_company_value, in_transit, inventory_position, stock_value
from scm_env.engine.variation import Ranges
from scm_env.envs.conventions import arguments_of
from scm_env.envs.fork import batch_from, engine_of
from scm_env.envs.in_turn import Decide, InTurn, Turn
from scm_env.envs.single import SupplyChainEnv, episode_of, log_of, world_of
from scm_env.envs.spaces.actions import Actions, Unclipped
from scm_env.envs.spaces.observations import Observer, own_side, whole_chain
from scm_env.envs.vector.env import SupplyChainVectorEnv
from scm_env.errors import MissingExtraError, named, needs_extra, require_choice, require_whole, suggest
from scm_env.files import stored
from scm_env.files.decoding import printable
from scm_env.files.fields import Count, Number
from scm_env.files.stored import PathLike, write_atomically
from scm_env.limits import QUANTITY
from scm_env.planning.eligibility import Planners, check_solver, obstacle
from scm_env.planning.milp.scaling import unit_near
from scm_env.planning.planners import General
from scm_env.planning.rules import BOUND_SLACK, MATERIAL_SLACK, allowed_near, hours_in, most_jobs, order_limit
from scm_env.planning.supervisor import TIME_LIMIT
from scm_env.records import (
    NEGOTIATION,
    NEGOTIATION_AND_SEARCH,
    NONE,
    NOTHING,
    SEARCH,
    SHORTCUT,
    SOLVER,
    STOCKING,
    TERMS,
    Model,
    State,
    as_plain,
    expiring,
    in_period,
    open_model,
    open_state,
    products_of,
    record,
    season_index,
    signed,
    sources_of,
    usage,
)
from scm_env.render.viewer import as_text
from scm_env.scenario import bundle
from scm_env.scenario.advice import PATTERN, advice
from scm_env.scenario.assortment import as_planned, is_assortment
from scm_env.scenario.catalogue import CLASSICS, Published, is_bundled, published
from scm_env.scenario.company import Company, Material
from scm_env.scenario.editing import EVERY, LONG_ENOUGH, plain
from scm_env.scenario.loading import read_file_demand
from scm_env.scenario.mistakes import rounded
from scm_env.scenario.network import bought_by, flows, makers, material_use, turn_order
from scm_env.scenario.past import past_demand, past_flows, seasons, without_future
from scm_env.scenario.recorded import iso
from scm_env.scenario.schema import ScenarioSource, mean_demand, mean_flows, recorded_periods, recorded_series
from scm_env.scenario.sources import Link, Terms
from scm_env.scenario.timespan import settle_past
from scm_env.scenario.units import scaled_data

if TYPE_CHECKING:
    from scm_env.envs.vector.sb3 import SupplyChainVecEnv
    from scm_env.reader.calendar.spellings import DAY, Reading, normalise, read_as, read_clock, split_clock
    from scm_env.reader.demand import OpenFiles
    from scm_env.reader.layout.columns import SeveralItemsError
    from scm_env.reader.options import fold, tidy
    from scm_env.reader.plain import as_key, read_plain_table
    from scm_env.render.drawing import STYLE, draw_episode
    from scm_env.scenario.plant.drafting import Choices, draft
    from scm_env.scenario.plant.writing import as_toml

# Those need pandas, matplotlib or Stable-Baselines3, and so load on first use.
_HOMES = {
    "envs.vector.sb3": "SupplyChainVecEnv",
    "reader.calendar.spellings": "DAY Reading normalise read_as read_clock split_clock",
    "reader.demand": "OpenFiles",
    "reader.layout.columns": "SeveralItemsError",
    "reader.options": "fold tidy",
    "reader.plain": "as_key read_plain_table",
    "render.drawing": "STYLE draw_episode",
    "scenario.plant.drafting": "Choices draft",
    "scenario.plant.writing": "as_toml",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"scm_env.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
