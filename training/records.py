"""The records that the shipped weights are fitted to, as `records.txt` lists them."""

import sys
from pathlib import Path

from benchmarks.databases import data_folder


def listed(database: str) -> list[Path]:
    """Other records in the folder are ignored, so that they stay fit for testing."""
    lines = (line.split() for line in Path(__file__).with_suffix(".txt").read_text().splitlines())
    paths = [data_folder() / database / name for folder, *names in lines if folder == database for name in names]
    if missing := [path for path in paths if not path.with_suffix(".hea").is_file()]:
        sys.exit(f"{len(missing)} of the listed records of {database} are missing, such as {missing[0]}.")
    return paths
