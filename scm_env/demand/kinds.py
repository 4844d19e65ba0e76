"""Every kind of demand that a scenario can name."""

from typing import Annotated, get_args

from pydantic import Field

from scm_env.demand.counts import Discrete, Geometric, NegativeBinomial, Poisson
from scm_env.demand.models import (
    Autocorrelated,
    DemandModel,
    Intermittent,
    Normal,
    Seasonal,
    Series,
    Shifts,
    Steps,
    Trend,
)

_Continuous = Steps | Normal | Seasonal | Trend | Autocorrelated | Intermittent | Shifts
_Counted = Poisson | Geometric | NegativeBinomial | Discrete
Demand = Annotated[_Continuous | _Counted | Series, Field(discriminator="kind")]

KINDS: dict[str, type[DemandModel]] = {
    get_args(model.model_fields["kind"].annotation)[0]: model for model in get_args(get_args(Demand)[0])
}
