"""Slow work, in a thread of its own and behind a dialog."""

import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from textual.app import App, ComposeResult
from textual.content import Content

from edgeecg.model.errors import explanation
from edgeecg.tui.bars import Line
from edgeecg.tui.dialogs import Dialog, Notice

Result = TypeVar("Result")
Progress = Callable[[int, int], None]  # done, in all

POLL_S = 0.1
PATIENCE_S = 5.0
BAR_CELLS = 40


class _CancelledError(Exception):
    pass


def progress_bar(share: float, cells: int = BAR_CELLS) -> Content:
    done = round(min(max(share, 0), 1) * cells)
    return Content.assemble(("█" * done, "$success"), ("░" * (cells - done), "$foreground 65%"))


class Working(Dialog[Result]):
    """Cancelling takes effect when the work next reports its progress. The thread is a daemon: see `Analyst`."""

    def __init__(self, title: str, work: Callable[[Progress], Result]) -> None:
        super().__init__(title)
        self.failure: str | None = None
        self._work = work
        self._outcome: Result | None = None
        self._share: float | None = None
        self._is_cancelled = False
        self._line = Line("Please wait.")
        self._began_s = time.monotonic()
        self._worker = threading.Thread(target=self._run, name=title, daemon=True)

    def body(self) -> ComposeResult:
        yield self._line
        yield self.buttons()

    def on_mount(self) -> None:
        self._worker.start()
        self._timer = self.set_interval(POLL_S, self._poll)

    def action_cancel(self) -> None:
        self._is_cancelled = True

    def _run(self) -> None:
        try:
            self._outcome = self._work(self._report)
        except _CancelledError:
            pass
        except Exception as error:
            self.failure = explanation(error)

    def _report(self, done: int, total: int) -> None:
        if self._is_cancelled:
            raise _CancelledError
        self._share = done / total if total else None

    def _poll(self) -> None:
        if not self._worker.is_alive() and self.is_active:
            self._timer.stop()
            self.dismiss(self._outcome)
        elif self._is_cancelled:
            self._line.show(Content("Stopping after this step."))
        elif self._share:
            self._line.show(progress_bar(self._share) + f" {self._share:.0%}")
        elif time.monotonic() - self._began_s > PATIENCE_S:
            self._line.show(Content("Still working. On a new computer, this can take minutes."))


async def perform(app: App[Any], title: str, work: Callable[[Progress], Result]) -> Result | None:
    """The work's result; None if it was cancelled, or failed and the user has read why. Await it in a worker."""
    dialog = Working(title, work)
    result = await app.push_screen_wait(dialog)
    if dialog.failure:
        await app.push_screen_wait(Notice(f"{title} failed", dialog.failure))
    return result
