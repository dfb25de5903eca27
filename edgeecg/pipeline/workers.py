"""Spreads blocks over the cores, in forked processes.

Threads would queue for the interpreter's lock. A fresh process would take seconds and 150 MB to load the kernels,
which a fork shares. A fork must not touch the files that it inherits, so it asks its parent for what it reads.
"""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, nullcontext, suppress
from functools import cached_property
from multiprocessing.connection import Connection, wait
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from edgeecg.model.corrections import Correction
from edgeecg.model.recording import ArrayRecording, Recording
from edgeecg.model.tables import Rows
from edgeecg.pipeline.blocks import block_length, cut_block
from edgeecg.pipeline.gaps import is_empty, moved
from edgeecg.pipeline.heap import compact_heap
from edgeecg.pipeline.plan import Plan
from edgeecg.pipeline.steps import Errors, process_block
from edgeecg.store.session import Session

MOST_WORKERS = 4  # each holds a block
ROOMY_WORKERS = 2  # more give a little speed for memory
FEWEST_BLOCKS = 4  # fewer do not repay the forking
AHEAD_A_WORKER = 2  # finished blocks that may wait for an earlier one
LEAST_PATIENCE_S, PATIENCE_BLOCKS = 60.0, 20  # with workers that are all silent: the longer of the two

Processed = tuple[range, dict[str, Rows], Errors]  # the samples that the block owns, its rows, and what failed


def processed_blocks(
    plan: Plan, recording: Recording, n_samples: int, numbers: Sequence[int]
) -> Generator[Processed, None, None]:
    """In order, and the same on any number of cores."""
    empty = [number for number in numbers if is_empty(recording, number, n_samples)]
    copies = set(empty[1:])
    with closing(_analysed(plan, recording, n_samples, [number for number in numbers if number not in copies])) as rest:
        for number in numbers:
            if number not in copies:
                processed = next(rest)
                if empty and number == empty[0]:
                    own, rows, errors = processed
                yield processed
            else:
                by = (number - empty[0]) * block_length(recording)
                yield range(own.start + by, own.stop + by), moved(plan.tables, rows, by), errors


def _analysed(
    plan: Plan, recording: Recording, n_samples: int, numbers: Sequence[int]
) -> Generator[Processed, None, None]:
    """What a worker fails to deliver is done here."""
    left = deque(numbers)
    n_workers = min(count_cores(), MOST_WORKERS)
    if n_workers > 1 and len(left) >= FEWEST_BLOCKS and _may_fork():
        with compact_heap() if n_workers > ROOMY_WORKERS else nullcontext(), suppress(_WorkerLostError):
            began_s = time.monotonic()
            first = _processed(plan, recording, n_samples, left.popleft())  # loads the kernels, once for all
            patience_s = max(LEAST_PATIENCE_S, PATIENCE_BLOCKS * (time.monotonic() - began_s))
            yield first
            # The threads of numpy's linear algebra spin while they wait, and would take back all that is gained.
            with threadpool_limits(1), _Crew(plan, recording, n_samples, patience_s) as crew:
                for processed in crew.process(list(left), n_workers):
                    left.popleft()
                    yield processed
    for number in left:
        yield _processed(plan, recording, n_samples, number)


def count_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1  # elsewhere, forking is unsafe


def _may_fork() -> bool:
    """Not in a worker of someone else's pool, which already has the cores."""
    return multiprocessing.parent_process() is None


def _processed(plan: Plan, recording: Recording, n_samples: int, number: int) -> Processed:
    cut = cut_block(recording, number, n_samples)
    return range(cut.start + cut.own.start, cut.start + cut.own.stop), *process_block(plan, recording, cut)


class _WorkerLostError(Exception):
    """It could not be started or it died, most likely for want of memory; or it hangs on a lock that it inherited."""


class _Crew:
    """Workers, each on a line that carries block numbers one way, and requests to read and results the other."""

    def __init__(self, plan: Plan, recording: Recording, n_samples: int, patience_s: float) -> None:
        self._plan, self._recording, self._n_samples, self._patience_s = plan, recording, n_samples, patience_s
        self._locking = _locking_properties()
        self._workers: dict[Connection, multiprocessing.process.BaseProcess] = {}
        self._busy: dict[Connection, int] = {}
        self._finished: dict[int, Processed] = {}

    def __enter__(self) -> "_Crew":
        return self

    def __exit__(self, *_: object) -> None:
        for line, worker in self._workers.items():
            worker.kill()
            worker.join()
            line.close()

    def process(self, numbers: Sequence[int], n_workers: int) -> Iterator[Processed]:
        for _ in range(n_workers):
            self._hire()
        waiting = deque(numbers)
        for number in numbers:
            while number not in self._finished:
                self._hand_out(waiting)
                if not (ready := wait(list(self._busy), self._patience_s)):
                    raise _WorkerLostError
                for line in ready:
                    self._serve(line)  # type: ignore[arg-type]
            self._hand_out(waiting)
            yield self._finished.pop(number)

    def _hire(self) -> None:
        try:
            ours, theirs = multiprocessing.Pipe()
            worker = multiprocessing.get_context("fork").Process(target=self._work, args=(theirs, ours), daemon=True)
            with theirs, warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of other threads
                worker.start()
        except OSError as error:
            raise _WorkerLostError from error
        self._workers[ours] = worker

    def _hand_out(self, waiting: deque[int]) -> None:
        for line in self._workers.keys() - self._busy.keys():
            if waiting and len(self._finished) < AHEAD_A_WORKER * len(self._workers):
                self._busy[line] = waiting.popleft()
                _send(line, self._busy[line])

    def _serve(self, line: Connection) -> None:
        try:
            method, arguments = line.recv()
        except (EOFError, OSError) as error:
            raise _WorkerLostError from error
        if method is None:
            self._finished[self._busy.pop(line)] = arguments
        else:
            answer = getattr(self._recording, method)(*arguments)
            _send(line, list(answer) if isinstance(answer, Iterator) else answer)

    def _work(self, line: Connection, parents_end: Connection) -> None:
        """A worker's whole life. It ends when it is killed, or finds its parent gone."""
        gc.freeze()  # collecting an inherited database connection would close it
        signal.set_wakeup_fd(-1)  # it is the parent's event loop's
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__  # a stand-in may be locked by a thread that is not here
        logging.getLogger("edgeecg.compiler").disabled = True  # its notice would land on the parent's screen
        for locking in self._locking:  # another of the parent's threads may have been inside one
            vars(locking)["lock"] = threading.RLock()
        for inherited in (parents_end, *self._workers):
            inherited.close()
        in_memory = isinstance(self._recording, ArrayRecording)
        recording = self._recording if in_memory else _ThroughParent(self._recording, self._n_samples, line)
        with suppress(EOFError, OSError):
            while True:
                line.send((None, _processed(self._plan, recording, self._n_samples, line.recv())))


def _locking_properties() -> list["cached_property[Any]"]:
    """Until Python 3.12, each `cached_property` has one lock for all its instances."""
    if not hasattr(cached_property(id), "lock"):
        return []
    classes, found = [object], {}
    while classes:
        if id(each := classes.pop()) not in found:
            found[id(each)] = [value for value in list(vars(each).values()) if issubclass(type(value), cached_property)]
            classes += type.__subclasses__(each)
    return [value for values in found.values() for value in values]


def _send(line: Connection, message: object) -> None:
    try:
        line.send(message)
    except OSError as error:
        raise _WorkerLostError from error


class _ThroughParent(Recording):
    """The recording as a worker sees it."""

    def __init__(self, recording: Recording, n_samples: int, line: Connection) -> None:
        self.fs_hz, self.leads, self.calibrated = recording.fs_hz, recording.leads, recording.calibrated
        self._layout = recording.layout if isinstance(recording, Session) else None
        self._n_samples, self._line = n_samples, line

    @property
    def n_samples(self) -> int:
        return self._n_samples

    def read_span(self, start: int, stop: int) -> NDArray[np.float64]:
        if self._layout:  # decoding is a fifth of the work, so the parent leaves it to us
            return self._layout.to_microvolts(self._ask("read_packed", start, stop).counts())
        return self._ask("read_span", start, stop)

    def lead_off_spans(self, start: int, stop: int) -> Iterable[tuple[str, int, int]]:
        return self._ask("lead_off_spans", start, stop)

    def annotated_beats(self, start: int, stop: int) -> Iterable[tuple[int, str]]:
        return self._ask("annotated_beats", start, stop)

    def corrections(self, start: int, stop: int) -> Iterable[Correction]:
        return self._ask("corrections", start, stop)

    def _ask(self, method: str, *arguments: int) -> Any:
        self._line.send((method, arguments))
        return self._line.recv()
