"""Opens any supported file, by asking each installed format whether it recognises it."""

import logging
import math
import os
from collections.abc import Sequence
from pathlib import Path

from edgeecg.formats.channels import uv_per_unit
from edgeecg.model.errors import EdgeEcgError
from edgeecg.model.limits import check_limits
from edgeecg.model.recording import DigitalRecording
from edgeecg.plugin import discovery
from edgeecg.plugin.format import Format, Hints

_log = logging.getLogger(__name__)


def open_recording(
    path: str | os.PathLike[str],
    *,
    fs_hz: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | None = None,
) -> DigitalRecording:
    """Open a session, or any supported file, without reading its signal.

    `fs_hz` and `units` (V, mV, uV or nV) serve a file that does not state its own. `leads` picks a file's channels by
    name, or else names them in order.
    """
    hints = _checked_hints(fs_hz, units, leads)
    if "://" in os.fspath(path):
        raise EdgeEcgError(f"{path} is a URL, and edgeecg opens local files only. Download it first.")
    path = Path(path)
    _check_readable(path)
    known, broken = [], []
    # Sessions come first: another format's peek at the file would drop this process's SQLite locks on it.
    for name in sorted(discovery.installed("formats"), key=lambda name: name != "session"):
        try:
            file_format: Format = discovery.load("formats", name)()
            known.append(file_format.description)
            recognised = file_format.recognises(path)
        except Exception as error:
            broken.append(f" The format {name!r} failed and was skipped: {error}")
            continue
        if recognised:
            recording = file_format.open(path, hints)
            if name != "session":  # our own formats check before they allocate; a third party's may not
                _check_or_close(path, recording)
            if fs_hz and not math.isclose(fs_hz, recording.fs_hz, rel_tol=1e-6):
                _log.warning("%s states its own rate, %g Hz, so --fs is not used.", path, recording.fs_hz)
            return recording
    raise EdgeEcgError(_why_not(path, known) + "".join(broken))


def _check_or_close(path: Path, recording: DigitalRecording) -> None:
    try:
        check_limits(path, recording.fs_hz, len(recording.layout.channels), recording.n_samples)
    except EdgeEcgError:
        recording.close()
        raise


def _checked_hints(fs_hz: float | None, units: str | None, leads: Sequence[str] | None) -> Hints:
    if fs_hz is not None and not 0 < fs_hz < math.inf:
        raise EdgeEcgError(f"{fs_hz} is not a sampling rate. Give a number of Hz above 0.")
    if units is not None and uv_per_unit(units) is None:
        raise EdgeEcgError(f"{units!r} is not a unit of voltage. Give V, mV, uV or nV.")
    names = tuple(name.strip() for name in (leads.split(",") if isinstance(leads, str) else leads or ()))
    if not all(names) or len({name.casefold() for name in names}) < len(names):
        raise EdgeEcgError(f"The leads {','.join(names)!r} have an empty or a repeated name. Name each one once.")
    return Hints(fs_hz, units, names or None)


def _check_readable(path: Path) -> None:
    try:
        size = path.stat().st_size
    except (FileNotFoundError, NotADirectoryError):
        return  # a format may know the name without its extension
    except OSError as error:
        raise EdgeEcgError(f"Cannot read {path}: {error.strerror}. Check the path and your permissions.") from error
    if path.is_dir():
        return
    if not path.is_file():
        raise EdgeEcgError(f"{path} is a device or a pipe, not a file. To read a board, use `edgeecg record`.")
    if not os.access(path, os.R_OK):
        raise EdgeEcgError(f"You may not read {path}. Change its permissions, or ask its owner for a copy.")
    if not size:
        raise EdgeEcgError(f"{path} is empty. Copy it again from its source.")


def _why_not(path: Path, known: list[str]) -> str:
    if path.is_dir():
        return f"{path} is a folder. Name a recording inside it."
    if not path.exists():
        return f"There is no file {path}. Check the name; `edgeecg sessions` lists your own recordings."
    if path.suffix.lower() in (".atr", ".ann", ".wave"):
        return f"{path} holds annotations, not signal. Name their recording: the .hea or .ecg file beside them."
    if path.suffix.lower() == ".dat" and not path.with_suffix(".hea").exists():
        return f"{path} is not in a format that edgeecg reads. If it is WFDB signal, name its header (.hea)."
    return f"{path} is not in a format that edgeecg reads. Convert it to one of these: {'; '.join(known)}."
