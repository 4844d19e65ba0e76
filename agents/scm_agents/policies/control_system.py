"""A user's own scikit-fuzzy control system as an agent."""

from typing import Any

import numpy as np

from scm_agents.policies.shipped import Shipped
from scm_env import InputError
from scm_env.internals import require_choice


def from_control_system(
    system: Any, *, x: str = "x", previous_x: str = "previous_x", gain: str = "gain"
) -> "_ControlSystemAgent":
    """Wrap a `skfuzzy.control.ControlSystem`. The keywords are the labels of its variables.

    Its inputs are in the material's own units, and are clipped to their universes. It may leave one out.
    """
    from skfuzzy.control import ControlSystem

    if not isinstance(system, ControlSystem):
        raise InputError(f"This needs a skfuzzy.control.ControlSystem, not {type(system).__name__}.")
    require_choice("output", gain, [variable.label for variable in system.consequents])
    for variable in system.antecedents:
        if variable.label not in (x, previous_x):
            raise InputError(
                f"The system has the input {variable.label!r}, which is neither {x!r} nor {previous_x!r}. "
                f"Say which it is, as in x={variable.label!r}."
            )
    return _ControlSystemAgent(system, (x, previous_x), gain)


class _ControlSystemAgent(Shipped):
    def __init__(self, system: Any, inputs: tuple[str, str], output: str) -> None:
        self._system, self._inputs, self._output = system, inputs, output

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        return np.array([self._gain(row) for row in self._controlled.x(observation)], np.float32)

    def _gain(self, values: np.ndarray) -> float:
        from skfuzzy.control import ControlSystemSimulation

        # A new simulation each time: a used one grows a cache, and can repeat its last output.
        simulation = ControlSystemSimulation(self._system, cache=False)
        inputs = dict(zip(self._inputs, values.tolist(), strict=True))
        simulation.inputs({variable.label: inputs[variable.label] for variable in self._system.antecedents})
        simulation.compute()
        if self._output not in simulation.output:
            raise InputError(f"No rule of the control system fires for {inputs}. Add one that covers it.")
        return simulation.output[self._output]
