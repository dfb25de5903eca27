"""Runs a driver over bytes, or against its emulator, in a form that can be compared."""

import math
from contextlib import suppress
from itertools import pairwise

import numpy as np

from edgeecg.model.recording import ArrayRecording
from edgeecg.plugin import MISSING_COUNT, STANDARD_LEADS, DriverOptions, Gap, Samples, discovery
from edgeecg_sim import Heart, simulate
from edgeecg_sim.boards import board_class

NAMES = ("ads1293", "bitalino", "chords", "cyton", "edgelink", "olimex", "text")


def decode(driver_class, stream, cuts=(), **options):
    return decode_with(driver_class(DriverOptions(**options)), stream, cuts)


def decode_with(driver, stream, cuts=()):
    """The messages, with each row of samples as a list of its own."""
    edges = [0, *sorted(cut % (len(stream) + 1) for cut in cuts), len(stream)]
    messages = [message for start, stop in pairwise(edges) for message in driver.feed(stream[start:stop])]
    messages += driver.flush()
    return [item for m in messages for item in (m.counts.tolist() if isinstance(m, Samples) else [m])]


def timeline(messages):
    """The counts, with each gap in its place."""
    layout, *rest = messages
    rows = []
    for item in rest:
        if isinstance(item, Gap):
            rows += [[MISSING_COUNT] * len(layout.channels)] * item.n_samples
        elif isinstance(item, list):
            rows.append(item)
    return np.array(rows, np.int32)


def emulator(name, seconds=2, fs_hz=None, leads=STANDARD_LEADS, speed=1):
    fs_hz = fs_hz or board_class(name).usual_fs_hz or 500
    signal_uv = 0.6 * simulate(Heart(), seconds, fs_hz, leads).signal_uv  # within the narrowest board's range
    return board_class(name)(ArrayRecording(signal_uv, fs_hz, leads), speed)


def connect(name, board, now_s=0.0, **options):
    """Start the board as the recorder would. Returns the driver, and all that the board sends afterwards."""

    def heard(until_s):
        data = board.speak(now_s)
        while board.due_s <= until_s and board.due_s < math.inf:
            data += board.speak(board.due_s)
        return data

    driver = discovery.load("drivers", name)(DriverOptions(**options))
    dialogue, reply, early = driver.start(), None, heard(now_s)
    with suppress(StopIteration):
        while True:
            command = dialogue.send(reply)
            board.hear(command.send, now_s)
            if command.wait_s:
                reply, early = early + heard(now_s + command.wait_s), b""
                now_s += command.wait_s
            else:
                reply = b""
    now_s += 1  # a board that streams unasked has booted
    return driver, early + heard(math.inf)
