"""Emulators on a pseudo-terminal, met by BrainFlow and by `edgeecg ports`."""

import json
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner

from edgeecg.acquire import probe
from edgeecg.cli import main
from edgeecg_sim import Heart
from edgeecg_sim.sources import simulated

BRAINFLOW = """
import importlib.resources, json, sys, time
from brainflow import board_shim
from brainflow.board_shim import BoardShim, BrainFlowInputParams

board_shim.files = lambda _: importlib.resources.files("brainflow")  # else it cannot find its library on Python 3.11
parameters = BrainFlowInputParams()
parameters.serial_port = sys.argv[1]
board = BoardShim(0, parameters)
board.prepare_session()
board.config_board("x1060101Xx2040101X" + "".join(f"x{k}060101X" for k in range(3, 9)))
board.start_stream()
while board.get_board_data_count() < 500:
    time.sleep(0.02)
print(json.dumps(board.get_board_data()[BoardShim.get_exg_channels(0), :500].T.tolist()))
board.release_session()
"""


@contextmanager
def served(driver):
    command = [sys.executable, "-m", "edgeecg", "sim", "--driver", driver, "--speed", "10"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


def test_brainflow_reads_the_right_microvolts_from_the_cyton():
    pytest.importorskip("brainflow", reason="needs BrainFlow, whose Linux library is for x86-64 only")
    with served("cyton") as port:
        channels_uv = np.array(json.loads(subprocess.check_output([sys.executable, "-c", BRAINFLOW, port], timeout=60)))
    leads_uv = simulated(Heart(), 250, 12).read(0, 500)
    wilson_uv = leads_uv[:, :2].sum(axis=1, keepdims=True) / 3
    assert channels_uv == pytest.approx(np.hstack([leads_uv[:, :2], leads_uv[:, 6:] + wilson_uv]), abs=0.034)


def listed(*arguments):
    result = CliRunner().invoke(main, ["ports", "--json", *arguments])
    return result.exit_code, [json.loads(line) for line in result.stdout.splitlines()]


@pytest.mark.parametrize(("driver", "boot_s"), [("olimex", 30), ("cyton", 0.1)])
def test_ports_identifies_a_board_by_listening_or_by_asking(monkeypatch, driver, boot_s):
    monkeypatch.setattr(probe, "BOOT_S", boot_s)
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    with served(driver) as port:
        status, (entry,) = listed(port)
    assert (status, entry["port"], entry["driver"]) == (0, port, driver)


def test_ports_opens_nothing_unasked(monkeypatch, tmp_path):
    dongle = SimpleNamespace(device=str(tmp_path / "ttyUSB0"), vid=0x0403, pid=0x6015, description="FT231X")
    console = SimpleNamespace(device=str(tmp_path / "ttyAMA0"), vid=None, pid=None, description="n/a")
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [dongle, console])

    _, entries = listed()
    assert [(e["usb_id"], e["candidates"], e["error"]) for e in entries] == [
        (None, [], None),
        ("0403:6015", ["ads1293", "cyton"], None),
    ]
    assert [(e["probed"], bool(e["error"])) for e in listed("--probe")[1]] == [(False, False), (True, True)]
    status, (entry,) = listed(console.device)
    assert status == 1
    assert "There is no port" in entry["error"]
