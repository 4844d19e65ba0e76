"""numba's compiler, with a say in what LLVM does to loops.

Most of the engine's loops run once or a few times. Unrolled and vectorised, they make the paper's turn 12% slower.
numba has no option for this, but LLVM does neither to a function that is marked `optsize`. A function with long
loops is marked `noinline` instead, which keeps it out of callers that are marked `optsize`.
"""

from functools import cache
from typing import Any

import numba

from scm_env.compiled.fallback import works


def compiler(mark: str, *arguments: Any, **keywords: Any) -> Any:
    """A compiler that puts `mark` on the function that it compiles, or numba's own if that cannot be done."""
    from numba.core.compiler import Compiler

    chosen = _marking(mark) if works(_trial, "leave short loops as they are written") else Compiler
    return chosen(*arguments, **keywords)


def _trial() -> bool:
    same = numba.njit(pipeline_class=_marking("optsize"))(lambda x: x)
    return same(7) == 7 and "optsize" in same.inspect_llvm(same.signatures[0])


@cache
def _marking(mark: str) -> type:
    from numba.core.compiler import Compiler
    from numba.core.compiler_machinery import register_pass
    from numba.core.lowering import Lower
    from numba.core.typed_passes import NativeLowering

    class MarkingLower(Lower):
        def pre_lower(self) -> None:
            super().pre_lower()
            self.function.attributes.add(mark)

    @register_pass(mutates_CFG=True, analysis_only=False)
    class Lowering(NativeLowering):
        _name = f"scm_env_{mark}"
        lowering_class = MarkingLower

    class Marking(Compiler):
        def define_pipelines(self) -> list[Any]:
            pipelines = super().define_pipelines()
            for each in pipelines:
                each.passes = [(Lowering if step is NativeLowering else step, name) for step, name in each.passes]
                each.finalize()
            return pipelines

    return Marking
