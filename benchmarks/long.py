"""Time and peak memory of `edgeecg analyze` on long sessions of 12 leads at 500 Hz, and of a warm start. Linux only."""

import hashlib
import os
import select
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from edgeecg.plugin import STANDARD_LEADS, Layout
from edgeecg.store.writer import SessionWriter
from edgeecg_sim import Heart, simulate

FS_HZ = 500
LOOP_S = 600  # this much is simulated, and repeated
SAMPLED_EVERY_S = 0.25
KIB_MB = 1024 / 1e6
# On a computer with fewer cores the workers take turns, which shows their memory but not their speed.
WITH_CORES = "import edgeecg.pipeline.workers as w; w.count_cores = lambda: {}; import edgeecg.cli as c; c.main()"


def write_session(path: Path, seconds: float) -> None:
    heart = Heart(scenario="ectopy", rate_swing_bpm=10, noise_uv=10)
    counts = simulate(heart, min(seconds, LOOP_S), FS_HZ).signal_uv.round().astype(np.int32)
    with SessionWriter.create(path, Layout(FS_HZ, STANDARD_LEADS, (1.0,) * 12, (0.0,) * 12), "benchmark") as writer:
        while (left := round(seconds * FS_HZ) - writer.n_samples) > 0:
            writer.append(counts[:left])
            writer.commit()


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def measured(cores: int, *arguments: str) -> Cost:
    """Of a Python process and its workers together."""
    chosen = sorted(os.sched_getaffinity(0))[:cores]
    started, peak_mb = time.perf_counter(), 0.0
    command = [sys.executable, *arguments]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=lambda: os.sched_setaffinity(0, chosen))
    ended = os.pidfd_open(process.pid)
    while not select.select([ended], [], [], SAMPLED_EVERY_S)[0]:
        peak_mb = max(peak_mb, _memory_mb(process.pid))
    os.close(ended)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"{' '.join(arguments)} failed.")
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, max(peak_mb, usage.ru_maxrss * KIB_MB))


def _memory_mb(pid: int) -> float:
    """The proportional set sizes of the process and its children, in whose sum a shared page counts once."""
    try:
        family = [pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
        lines = [line for each in family for line in Path(f"/proc/{each}/smaps_rollup").read_text().splitlines()]
    except OSError:  # one has just ended
        return 0.0
    return KIB_MB * sum(int(line.split()[1]) for line in lines if line.startswith("Pss:"))


def digest(path: Path) -> str:
    """Of every stored result."""
    found = hashlib.sha256()
    with closing(sqlite3.connect(path)) as sql:
        tables = [name for (name,) in sql.execute("SELECT DISTINCT table_name FROM result_columns")]
        for table in ("indexes", "episodes", *tables):
            for row in sql.execute(f"SELECT * FROM {table} ORDER BY rowid"):
                found.update(repr(row).encode())
    return found.hexdigest()


@click.command(help=__doc__)
@click.option("--hours", multiple=True, type=float, default=(2.4, 24), show_default=True)
@click.option("--cores", multiple=True, type=int, default=(1, 2, 4), show_default=True)
def main(hours: tuple[float, ...], cores: tuple[int, ...]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        short = Path(folder) / "short.edgeecg"
        write_session(short, 10)
        ours_s = min(measured(1, "-m", "edgeecg", "analyze", str(short))[0] for _ in range(3))
        imports_s = min(measured(1, "-c", "import numba, scipy.signal")[0] for _ in range(2))
        print(f"10 s: {ours_s:.2f} s, {ours_s / imports_s:.2f} times importing numba and scipy.signal", flush=True)
        for length_h in hours:
            recorded, path = Path(folder) / f"{length_h}.edgeecg", Path(folder) / "analysed.edgeecg"
            write_session(recorded, length_h * 3600)
            digests = set()
            for count in cores:
                shutil.copy(recorded, path)  # with no earlier results to delete
                os.sync()
                wall_s, cpu_s, peak_mb = measured(count, "-c", WITH_CORES.format(count), "analyze", str(path))
                print(f"{length_h:g} h, {count} cores: {wall_s:.1f} s, {cpu_s:.1f} CPU s, {peak_mb:.0f} MB", flush=True)
                digests.add(digest(path))
            if len(digests) > 1:
                raise click.ClickException("The results depend on the number of cores.")
            print(f"  the session takes {path.stat().st_size / 1e6:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
