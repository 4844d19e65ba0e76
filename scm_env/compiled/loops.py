"""numba's compiler, with loops left as they are written.

Most of the engine's loops run once or a few times. Unrolled and vectorised, they make a turn a tenth slower.
numba has no option for this, but LLVM does neither to a function that is marked `optsize`.
"""

from typing import Any

from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


class _Lower(Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "scm_env_lowering"
    lowering_class = _Lower


class PlainLoops(Compiler):
    def define_pipelines(self) -> list[Any]:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [(_Lowering if step is NativeLowering else step, name) for step, name in pipeline.passes]
            pipeline.finalize()
        return pipelines
