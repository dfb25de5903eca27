"""The monitor: a recording as it runs."""

import asyncio
from typing import ClassVar

from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from edgeecg.acquire import clock
from edgeecg.acquire.process import RecorderProcess
from edgeecg.model import wording
from edgeecg.model.errors import EdgeEcgError
from edgeecg.tui.app import AppScreen, EdgeEcgApp
from edgeecg.tui.bars import KeyBar
from edgeecg.tui.dialogs import AskText, Choose, Notice
from edgeecg.tui.forms import EditDetails, named
from edgeecg.tui.live import LiveView
from edgeecg.tui.patients import save_details
from edgeecg.tui.work import perform

UNWORDED_NOTE = "symptom"


class MonitorScreen(AppScreen[bool]):
    """Dismissed with whether the user chose to keep recording. Unless it `may_go_on`, leaving stops it unasked."""

    HELP = (
        "The traces run about 2 s behind the board. Under them, ( ) marks the P wave, [ ] the QRS and < > the T wave. "
        "The numbers are provisional. Another process records, so nothing done here can lose a sample."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "note", "Note", tooltip="Note a symptom, at the moment of this key"),
        Binding("e", "details", "Patient", tooltip="Edit the patient's details"),
        Binding("q,escape", "leave", "Leave", tooltip="Leave, and stop or keep recording"),
        Binding("ctrl+c", "interrupt", show=False),
    ]

    def __init__(self, recorder: RecorderProcess, *, may_go_on: bool = True) -> None:
        super().__init__()
        self._recorder, self._may_go_on = recorder, may_go_on

    def compose(self) -> ComposeResult:
        self.view = LiveView(self._recorder, self.app.settings)
        self._patient = self.view.session.patient
        self.view.caption = named(self._patient)
        yield self.view
        yield KeyBar()

    def on_live_view_ended(self) -> None:
        self.set_interval(0.1, self._close_if_undisturbed)

    def _close_if_undisturbed(self) -> None:
        if self.is_active and not any(worker.node is self for worker in self.workers):
            self.dismiss(False)

    def action_interrupt(self) -> None:
        self.dismiss(False)

    @work
    async def action_note(self) -> None:
        pressed_s = clock.now_s()
        prompt = "What does the patient feel? The note keeps the time of your key press."
        text = await self.app.push_screen_wait(AskText("Symptom note", prompt))
        if text is None:
            return
        text = text.strip() or UNWORDED_NOTE
        try:
            sample = await asyncio.to_thread(self._recorder.mark, text, pressed_s)
        except EdgeEcgError as error:
            await self.app.push_screen_wait(Notice("The note was not saved", f"{text}\n\n{error}"))
        else:
            self.notify(f"Noted at {wording.clock(sample / self.view.session.fs_hz)}: {wording.printable(text)}")

    @work
    async def action_details(self) -> None:
        details = await self.app.push_screen_wait(EditDetails(self._patient, None, with_start=False))
        if details and (saved := await save_details(self.app, self._recorder.session_path, details.patient)):
            self._patient, self.view.caption = saved, named(saved)

    @work
    async def action_leave(self) -> None:
        options = {"Keep recording": True, "Stop recording": False}
        question = Choose("Leave the monitor", options, "A recording that is kept goes on until you return to stop it.")
        goes_on = await self.app.push_screen_wait(question) if self._may_go_on else False
        if goes_on is False:
            await perform(self.app, "Saving the recording", lambda _: self._recorder.stop())
        if goes_on is not None:
            self.dismiss(goes_on and self._recorder.running)


def watch(recorder: RecorderProcess, *, may_go_on: bool = True) -> bool:
    """Run the monitor alone, and say whether the user chose to keep recording."""
    app = EdgeEcgApp(start=MonitorScreen(recorder, may_go_on=may_go_on))
    goes_on = app.run()
    if app.return_code:
        raise EdgeEcgError("The monitor failed, as shown above. The recording is not affected.")
    return bool(goes_on)
