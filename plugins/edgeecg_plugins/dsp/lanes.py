"""Samples that a kernel holds in the processor's vector registers, and computes with all at once.

The compiler finds such vectors by itself in a simple loop, but cannot keep several rows of running sums in registers.

Each function is given twice: in numpy, which says what it does, and as the instructions that a kernel gets.
Those do not check an index, nor count a negative one from the end.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import lower_builtin, models, register_model, type_callable

from edgeecg_plugins.dsp.jit import Function, Samples

# Four sets of lanes then fill half of the registers. Results do not depend on it.
LANES = 64 if "+avx512f" in get_host_cpu_features() else 16

Lanes = Samples


def repeated(value: np.float32) -> Lanes:
    return np.full(LANES, value, np.float32)


def load(x: Samples, row: int, start: int) -> Lanes:
    return x[row, start : start + LANES].copy()


def store(x: Samples, row: int, start: int, lanes: Lanes) -> None:
    x[row, start : start + LANES] = lanes


def plus_scaled(total: Lanes, lanes: Lanes, weight: np.float32) -> Lanes:
    return total + weight * lanes


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES, _VECTOR = _LanesType("lanes"), ir.VectorType(ir.FloatType(), LANES)
_PLACE = (types.float32[:, ::1], types.intp, types.intp)
register_model(_LanesType)(lambda manager, typed: models.PrimitiveModel(manager, typed, _VECTOR))


def _instructions_for(function: Callable[..., Any], signature: Any) -> Callable[[Function], Function]:
    def typer(a: Any, b: Any = None, c: Any = None, d: Any = None) -> Any:
        return signature

    type_callable(function)(lambda _: typer)
    return lower_builtin(function, *signature.args)


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _address(context: Any, builder: Any, arguments: Any) -> Any:
    array = context.make_array(_PLACE[0])(context, builder, arguments[0])
    first = cgutils.get_item_pointer(context, builder, _PLACE[0], array, arguments[1:3])
    return builder.bitcast(first, _VECTOR.as_pointer())


@_instructions_for(repeated, _LANES(types.float32))
def _repeated(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _spread(builder, *arguments)


@_instructions_for(load, _LANES(*_PLACE))
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, arguments), align=4)


@_instructions_for(store, types.none(*_PLACE, _LANES))
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[3], _address(context, builder, arguments), align=4)
    return context.get_dummy_value()


@_instructions_for(plus_scaled, _LANES(_LANES, _LANES, types.float32))
def _plus_scaled(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    total, lanes, weight = arguments
    return builder.fadd(total, builder.fmul(lanes, _spread(builder, weight), flags=["contract"]), flags=["contract"])
