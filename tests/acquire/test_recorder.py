import errno
import math
import socket
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import serial
from numpy.testing import assert_array_equal

from edgeecg import EdgeEcgError
from edgeecg.acquire import recorder, transport
from edgeecg.acquire.plan import RecordPlan
from edgeecg.acquire.probe import usable_drivers
from edgeecg.acquire.status import read_status
from edgeecg.acquire.transport import Port
from edgeecg.plugin import MISSING_COUNT, Samples
from edgeecg.store.session import Event, Session
from edgeecg_sim import port as sim_port
from edgeecg_sim.boards.edgelink import EdgelinkBoard
from edgeecg_sim.faults import Faults
from tests.acquire.bench import Ramp
from tests.acquire.board import COUNTS, Board, frames, wait_until
from tests.drivers.wire import description, frame, samples


@pytest.fixture
def path(tmp_path):
    return tmp_path / "s.edgeecg"


def record(port, path, seconds=None):
    return recorder.record(RecordPlan("edgelink", port, path, seconds), recorder.Stop())


def test_it_stops_on_the_exact_sample_and_stops_a_board_that_was_slow_to_boot(path):
    with Board(description() + frames(0, 900), nth=2) as board:
        assert record(board.port, path, seconds=1.234) == "time up"
        wait_until(lambda: board.heard.endswith(frame(0x11)))
    with Session(path) as session:
        assert_array_equal(session.read_counts(0, session.n_samples), COUNTS[:617])


def test_events_land_on_their_samples(path):
    battery, button = frame(3, struct.pack("<BH", 80, 3900)), frame(4, struct.pack("<I", 1003))
    stream = [battery, samples(1000, COUNTS[:10], off=2), button, battery, samples(1015, COUNTS[:5])]
    with Board(description() + b"".join(stream) + samples(0, COUNTS[:5])) as board:
        record(board.port, path, seconds=1)
    with Session(path) as session:
        assert session.events() == [
            Event("battery", 0, 0, value=80),
            Event("battery_mv", 0, 0, value=3900),
            Event("lead_off", 0, 15, "II"),
            Event("button", 3, 3),
            Event("gap", 10, 15),
            Event("gap", 20, 500, text="length unknown"),
        ]
        assert (session.read_counts(10, 15) == MISSING_COUNT).all()


def test_a_driver_that_gives_up_keeps_what_came_before(path):
    stream = description() + frames(0, 300) + description(scale=2)
    with Board(stream) as board, pytest.raises(EdgeEcgError, match="changed"):
        record(board.port, path)
    with Session(path) as session:
        assert (session.n_samples, session.state) == (300, "complete")


@pytest.mark.parametrize("spoil", [lambda counts: counts / 1000, lambda counts: counts[:, 0]])
def test_samples_that_are_not_counts_are_refused_and_not_cut_to_fit(path, monkeypatch, spoil):
    monkeypatch.setattr("edgeecg_drivers.edgelink.Samples", lambda counts: Samples(spoil(counts)))
    with Board() as board, pytest.raises(EdgeEcgError, match="not whole counts"):
        record(board.port, path)


def test_a_driver_that_declares_no_baud_is_named_and_left_out(monkeypatch):
    monkeypatch.delattr("edgeecg_drivers.olimex.Olimex.baud")
    drivers, (fault,) = usable_drivers()
    assert "'olimex' could not be loaded" in fault
    assert "cyton" in [driver.name for driver in drivers]


def test_a_port_url_whose_other_end_closes(path):
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor(1) as pool:
        ending = pool.submit(record, f"socket://127.0.0.1:{server.getsockname()[1]}", path)
        with server.accept()[0] as connection:
            connection.recv(100)
            connection.sendall(description() + frames(0, 5000))
            connection.shutdown(socket.SHUT_WR)
            assert ending.result() == "port closed"
    with Session(path) as session:
        assert_array_equal(session.read_counts(0, session.n_samples), COUNTS[:5000])


def test_a_closed_terminal_ends_the_session_and_a_link_is_followed_to_a_new_one(path, monkeypatch):
    link = path.with_name("board")
    with Board() as first, Board() as second, ThreadPoolExecutor(1) as pool:
        link.symlink_to(first.port)
        ending = pool.submit(record, str(link), path)
        wait_until(path.exists)
        first.unplug()
        link.unlink()
        link.symlink_to(second.port)
        wait_until(lambda: read_status(path).gaps)
        monkeypatch.setattr(transport, "RELINK_S", 0.3)
        second.unplug()
        assert ending.result() == "port closed"
    with Session(path) as session:
        (gap,) = session.events("gap")
        assert (session.state, gap.start, session.n_samples - gap.stop) == ("complete", 100, 100)

    with Board() as board, ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr(transport, "RELINK_S", math.inf)
        ending = pool.submit(record, board.port, path.with_name("direct"), 3600)
        wait_until(path.with_name("direct").exists)
        board.unplug()
        assert ending.result() == "port closed"


def test_a_replay_with_faults_is_stored_as_its_log_says_and_ends_by_itself(path, monkeypatch):
    monkeypatch.setattr(transport, "RELINK_S", math.inf)
    monkeypatch.setattr(sim_port, "LINGER_S", 0.1)
    source, strikes = Ramp(500), []
    source.n_samples = 10_000
    faults = Faults(EdgelinkBoard, source, 50, ["corrupt", "unplug", "lost"], 4, report=strikes.append)
    port = sim_port.Port(faults.board, faults)

    def serve():
        with port:
            port.serve()

    with ThreadPoolExecutor(1) as pool:
        pool.submit(serve)
        assert record(port.name, path) == "port closed"
    with Session(path) as session:
        ramp = session.read_counts(0, session.n_samples)[:, 0]
        assert len(session.events("gap")) == len(strikes) >= 3
    lost = {sample for strike in strikes for sample in range(strike.start, strike.stop)}
    assert ramp[ramp != MISSING_COUNT].tolist() == sorted(set(range(10_000)) - lost)


def test_silent_and_babbling_ports_leave_no_file(path, monkeypatch):
    monkeypatch.setattr(recorder, "FIRST_SAMPLE_TIMEOUT_S", 0.5)
    with Board(b"") as board, pytest.raises(EdgeEcgError, match="is silent"):
        record(board.port, path)
    with pytest.raises(EdgeEcgError, match=r"no edgelink samples.*--baud"):
        record("loop://", path)
    assert not list(path.parent.iterdir())


def test_missing_busy_and_false_ports(path):
    with pytest.raises(EdgeEcgError, match="no port"):
        Port(str(path), 9600)
    with Board() as board, Port(board.port, 9600), pytest.raises(EdgeEcgError, match="in use"):
        Port(board.port, 9600)
    path.touch()
    with pytest.raises(EdgeEcgError, match="as a serial port"):
        Port(str(path), 9600)


def test_a_forbidden_port(path, monkeypatch):
    def refuse(_):
        raise serial.SerialException(errno.EACCES, "denied")

    monkeypatch.setattr(serial.Serial, "open", refuse)  # chmod would not stop root
    with pytest.raises(EdgeEcgError, match="usermod -aG dialout"):
        Port(str(path), 9600)


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        ("edgeecg.acquire.recorder, edgeecg_drivers.cyton, edgeecg_drivers.edgelink", "numba scipy textual"),
        ("edgeecg.cli.holter, edgeecg.cli.verify, edgeecg.cli.sessions", "numpy"),
    ],
)
def test_imports_are_light(modules, unwanted):
    loaded = subprocess.check_output([sys.executable, "-c", f"import sys, {modules}; print(*sys.modules)"], text=True)
    assert not set(loaded.split()) & set(unwanted.split())
