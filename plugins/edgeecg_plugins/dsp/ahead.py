"""Compiles the default analyses' kernels into the cache, all at once and on every core.

That is done by a fresh process, since the caller may have threads, and numba compiles one thing at a time in each.
If it fails, each kernel is still compiled when it is first called.
"""

import gc
import importlib
import logging
import multiprocessing
import os
import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.sigutils import normalize_signature

import edgeecg_plugins

MOST_WORKERS = 4  # each holds a compiler in memory

kernels: list[tuple[Any, str]] = []  # each with its signature

_log = logging.getLogger("edgeecg.compiler")
_is_tried = False


def compile_once() -> None:
    """Called when a kernel is missing from the cache. It returns when they are all there."""
    global _is_tried
    if _is_tried or not sys.executable or "fork" not in multiprocessing.get_all_start_methods():
        return
    _is_tried = True
    _log.info("starting")
    command = [sys.executable, "-P", "-c", f"import {__name__} as ahead; ahead.compile_all()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(path for path in sys.path if path)}
    with suppress(OSError), Popen(command, env=environment, stdin=DEVNULL, stdout=PIPE, stderr=DEVNULL) as compiler:
        for line in compiler.stdout or ():
            _log.info("%s", line.decode().strip())


def import_kernels() -> None:
    for module in pkgutil.walk_packages(edgeecg_plugins.__path__, f"{edgeecg_plugins.__name__}."):
        importlib.import_module(module.name)


def compile_all() -> None:
    """Prints its progress. Once nobody reads that, it stops."""
    global _is_tried
    _is_tried = True
    gc.disable()  # it takes a tenth of the compiler's time, and frees little
    import_kernels()
    _finish_only_kernels()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    pool = ProcessPoolExecutor(min(cores, MOST_WORKERS), multiprocessing.get_context("fork"))
    try:
        for done, _ in enumerate(as_completed(pool.submit(_compile, k) for k in range(len(kernels))), start=1):
            print(f"{done} of {len(kernels)} kernels compiled", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)


class _Part(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only linked into kernels, and is optimised and turned into machine code with them."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _finish_only_kernels() -> None:
    """numba would make every step of a kernel fit to run by itself. After this, the process can run no kernel."""
    context = cpu_target.target_context
    codegen, names = context.codegen(), {kernel.__qualname__ for kernel, _ in kernels}
    codegen.create_library = lambda name: (JITCodeLibrary if name in names else _Part)(codegen, name)
    codegen.set_env = context.create_cfunc_wrapper = lambda *_: None


def _compile(number: int) -> None:
    compile_kernel(*kernels[number])


def compile_kernel(kernel: Any, signature: str) -> None:
    """numba caches under the signature as it is given, and a call looks for a tuple of types, not for their text."""
    types, _ = normalize_signature(signature)
    kernel.compile(types)
