"""How kernels are compiled, and the array types they take."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, overload

import numpy as np
from numba import njit
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable
from numpy.typing import NDArray

from edgeecg_plugins.dsp import ahead
from edgeecg_plugins.dsp.cache import attach_cache

Sample = np.float32
Samples = NDArray[Sample]
Reals = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise; NaN keeps its meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "no_cfunc_wrapper": True}

if hasattr(os, "register_at_fork"):  # a worker forked while another thread compiles would wait for this lock for ever
    _release = global_compiler_lock.release
    os.register_at_fork(before=global_compiler_lock.acquire, after_in_parent=_release, after_in_child=_release)


@overload
def kernel(signature: str, /) -> Callable[[Function], Function]: ...
@overload
def kernel(function: Function, /) -> Function: ...
def kernel(given: Any, /) -> Any:
    """Compile a plain function over arrays, for Python to call.

    One that the default analyses use gives numba's signature of its arguments, so that it can be compiled ahead.
    """
    return partial(_compiled, signature=given) if isinstance(given, str) else _compiled(given)


def _compiled(function: Function, signature: str = "") -> Function:
    compiled = njit(nogil=True, **_OPTIONS)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT
        attach_cache(compiled, ahead.compile_once if signature else None)
        if signature:
            ahead.kernels.append((compiled, f"({signature},)"))
    return compiled


def inner(function: Function) -> Function:
    """A step that is compiled into the kernels which call it. Called from Python, it is the plain function."""
    return register_jitable(no_cpython_wrapper=True, **_OPTIONS)(function)


def inner_loop(function: Function) -> Function:
    """An `inner` that makes and returns no array. It need not count references, which costs more than a short loop."""
    return register_jitable(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)
