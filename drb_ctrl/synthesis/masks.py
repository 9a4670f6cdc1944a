"""Sets of up to 64 things as the bits of an int64, for compiled code only."""

from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model

WIDTH = 64


class _Members(types.SimpleIteratorType):  # type: ignore[misc]
    """A pointer to the bits that a loop has yet to visit."""

    def __init__(self) -> None:
        super().__init__("drb_members", types.int64)


def _model(manager: Any, kind: Any) -> Any:
    return models.StructModel(manager, kind, [("rest", types.EphemeralPointer(types.int64))])


def _next(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    pointer = builder.extract_value(args[0], 0)
    rest = builder.load(pointer)
    result.set_valid(cgutils.is_not_null(builder, rest))
    result.yield_(builder.cttz(rest, cgutils.false_bit))
    builder.store(builder.and_(rest, builder.sub(rest, rest.type(1))), pointer)


def _members(typing_context: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = cgutils.alloca_once_value(builder, args[0])
        return cgutils.make_anonymous_struct(builder, [pointer])

    return _Members()(types.int64), generate


def _count(typing_context: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


register_model(_Members)(_model)
lower_builtin("iternext", _Members)(iternext_impl(RefType.UNTRACKED)(_next))

members = cast(Callable[[int], Iterator[int]], intrinsic(_members))
"""The positions of the set bits, lowest first."""
count = cast(Callable[[int], int], intrinsic(_count))
"""How many bits are set."""
as_int64 = cast(Callable[[Any], int], np.int64)
"""As an int64. That also keeps numba from compiling a callee once more for a constant."""
