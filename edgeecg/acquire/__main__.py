"""What `RecorderProcess` runs. A line on stdout says that the session exists; the last on stderr is the failure."""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path

from edgeecg.acquire.plan import RecordPlan
from edgeecg.acquire.recorder import record, stop_on_signals
from edgeecg.model.errors import EdgeEcgError


def _announce() -> None:
    with suppress(BrokenPipeError):  # the parent has gone, which is no reason to stop
        os.write(sys.stdout.fileno(), b"recording\n")


def main() -> None:
    fields = json.loads(sys.argv[1])
    plan = RecordPlan(**{**fields, "session_path": Path(fields["session_path"])})
    with stop_on_signals() as stop:
        try:
            record(plan, stop, _announce)
        except EdgeEcgError as error:
            sys.exit(" ".join(str(error).splitlines()))


if __name__ == "__main__":
    main()
