import os
from importlib.metadata import EntryPoint
from types import SimpleNamespace

import numpy as np
import pytest

import edgeecg
from edgeecg import EdgeEcgError
from edgeecg.formats.memory import MemoryRecording
from edgeecg.plugin import Format, Layout, discovery


@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("absent", lambda path: None, "no file"),
        ("folder", lambda path: path.mkdir(), "is a folder"),
        ("empty.hea", lambda path: path.touch(), "is empty"),
        ("pipe", os.mkfifo, "not a file"),
        ("notes.hea", lambda path: path.write_text("Dear diary"), "not in a format.*WFDB"),
        ("junk.edgeecg", lambda path: path.write_bytes(b"x" * 5000), "damaged"),
    ],
)
def test_what_cannot_be_opened_says_why(tmp_path, name, make, message):
    make(tmp_path / name)
    with pytest.raises(EdgeEcgError, match=message):
        edgeecg.open(tmp_path / name)


def test_a_forbidden_file(tmp_path, monkeypatch):
    (tmp_path / "a.hea").write_text("a 1 250")
    monkeypatch.setattr(os, "access", lambda *_: False)  # chmod would not stop root
    with pytest.raises(EdgeEcgError, match="permissions"):
        edgeecg.open(tmp_path / "a.hea")


def test_a_url_is_refused():
    with pytest.raises(EdgeEcgError, match="local files only"):
        edgeecg.open("nosuchscheme://folder/100")


def test_a_broken_format_does_not_stop_the_others(tmp_path, monkeypatch):
    formats = {"broken": EntryPoint("broken", "no_such_module:Format", ""), **discovery.installed("formats")}
    monkeypatch.setattr(discovery, "installed", lambda _: formats)
    (tmp_path / "a.hea").write_text("a 1 250 2\na.dat 16\n")
    (tmp_path / "a.dat").write_bytes(bytes(4))
    assert edgeecg.open(tmp_path / "a").n_samples == 2
    with pytest.raises(EdgeEcgError, match="'broken' failed"):
        edgeecg.open(tmp_path / "b")


class Boundless(Format):
    description = "a third party's, which checks nothing"

    def recognises(self, path):
        return True

    def open(self, path, hints):
        return MemoryRecording(Layout(hints.fs_hz, ("I",), (1.0,), (0.0,)), np.zeros((9, 1), np.int32))


def test_the_limits_hold_for_every_format(monkeypatch):
    monkeypatch.setattr(discovery, "installed", lambda _: {"boundless": SimpleNamespace(load=lambda: Boundless)})
    assert edgeecg.open(__file__, fs_hz=360).n_samples == 9
    with pytest.raises(EdgeEcgError, match="360000 Hz"):
        edgeecg.open(__file__, fs_hz=360_000)
