"""The screening screen, in its three stages: the patient, the signal and the results."""

import asyncio
import shutil
import tempfile
import threading
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import ClassVar

from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.content import Content
from textual.widget import Widget

from edgeecg.acquire.process import ChildRecorder
from edgeecg.model.errors import EdgeEcgError, explanation
from edgeecg.model.patient import Patient
from edgeecg.model.wording import printable
from edgeecg.report.history import Earlier, earlier_ecgs
from edgeecg.store.preferences import limits_plugin, save_limits
from edgeecg.store.register import Register
from edgeecg.store.session import Session
from edgeecg.tui import limits, saving
from edgeecg.tui.app import AppScreen, EdgeEcgApp
from edgeecg.tui.bars import KeyBar, Line, TopBar
from edgeecg.tui.boards import Board, choose_board
from edgeecg.tui.dialogs import Notice
from edgeecg.tui.forms import EditDetails, named
from edgeecg.tui.live import USABLE, LiveView
from edgeecg.tui.patients import identify, save_details
from edgeecg.tui.screening.admission import Admission
from edgeecg.tui.screening.capture import Capture, keep, telling
from edgeecg.tui.screening.comparison import ComparisonScreen
from edgeecg.tui.screening.results import Outcome, ResultsView, read_outcome
from edgeecg.tui.screening.setup import EditSetup
from edgeecg.tui.work import Progress, perform, progress_bar

LONGEST_CHECK_S = 1800  # so that a board is not left running all night
MOST_COMPARED = 20
STEPS = ("Patient", "Signal", "Results")
NOBODY = Patient()
ACTIONS = {
    "patient": {"begin", "board", "limits", "setup"},
    "signal": {"force"},
    "results": {"next", "print", "save", "retake", "compare", "edit", "limits", "setup", "review"},
}


class ScreeningScreen(AppScreen[None]):
    HELP = (
        "Enter the patient's details and attach the electrodes. The capture begins by itself once every lead is good, "
        "and is kept in the library. What it is said to show is unconfirmed until a clinician has read it."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f2", "begin", "Start", tooltip="Start the electrode check"),
        Binding("f3", "board", "Board", tooltip="Choose another board or port"),
        Binding("c", "force", "Capture now", tooltip="Capture now, however good the signal is"),
        Binding("n", "next", "Next", tooltip="Go on to the next patient"),
        Binding("p", "print", "Print", tooltip="Print the sheet, and keep its PDF"),
        Binding("s", "save", "Keep the sheet's PDF, without printing it", show=False),
        Binding("r", "retake", "Retake", tooltip="Take a new ECG for this patient"),
        Binding("c", "compare", "Compare", tooltip="Compare with the patient's earlier ECGs"),
        Binding("v", "review", "View", tooltip="Look closely at the ECG"),
        Binding("e", "edit", "Edit", tooltip="Correct the patient's details"),
        Binding("f4,l", "limits", "Limits", tooltip="Change the limits"),
        Binding("f5", "setup", "Setup", tooltip="Set the clinic's name, the paper and the printer"),
        Binding("escape", "back", "Back", show=False),
    ]

    def __init__(self, seconds: int = 10, board: Board | None = None, patient: Patient = NOBODY) -> None:
        """With no `board`, it is the one that the desk remembers."""
        super().__init__()
        self.stage = "patient"
        self._seconds, self._board, self._patient = seconds, board, patient
        self._recorder: ChildRecorder | None = None
        self._stopping: asyncio.Task[None] | None = None
        self._capture: Capture | None = None
        self._bar, self._body = TopBar(), Container(classes="stage")
        self._advice = Line(classes="advice")

    def compose(self) -> ComposeResult:
        yield self._bar
        yield self._body
        yield self._advice
        yield KeyBar(compact=True)

    async def on_mount(self) -> None:
        self._board = self._board or Board.remembered(self.app.desk)
        await self._ask_for_patient()
        threading.Thread(target=_warm_up, args=(self.app,), daemon=True).start()

    async def on_unmount(self) -> None:
        await self._stop_board()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "compare" and self.stage == "results":
            return bool(self._outcome.since)
        return action in ACTIONS[self.stage] or not any(action in actions for actions in ACTIONS.values())

    async def _enter(self, stage: str, content: Widget) -> None:
        self.stage = stage
        self.set_class(stage == "signal", "-signal")
        self.set_focus(None)
        self._body.query_children().set(display=False)
        self._body.remove_children()  # not awaited: a live view takes a while to close
        await self._body.mount(content)
        steps = (
            Content.styled(f"[{step}]", "bold $accent")
            if step.lower() == stage
            else Content.styled(step, "$foreground 65%")
            for step in STEPS
        )
        self._bar.words.show(Content.assemble(("Screening  ", "bold"), Content(" ").join(steps)))
        self.refresh_bindings()

    # The patient

    async def _ask_for_patient(self) -> None:
        self._admission = Admission(self._patient, self._seconds, self.app.library)
        self._use(self._board)
        await self._enter("patient", self._admission)
        self.set_focus(self._admission.form.identifier)

    def _use(self, board: Board | None) -> None:
        self._board, self._bar.simulation.display = board, bool(board and board.is_simulated)
        self._admission.show_board(board)

    def on_button_pressed(self) -> None:
        self.action_begin()

    @work
    async def action_board(self) -> None:
        self._use(await choose_board(self.app) or self._board)

    @work(exclusive=True, group="beginning")
    async def action_begin(self) -> None:
        await self._admission.look_up()
        if typed := self._admission.read():
            if patient := await identify(self.app, typed[0]):
                self._patient, self._seconds = patient, typed[1]
                await self._check_electrodes()
            else:
                self.set_focus(self._admission.form.identifier)

    # The signal

    async def _check_electrodes(self) -> None:
        self._use(board := self._board or await choose_board(self.app))
        if board is None:
            return
        await self._stop_board()

        def start(_: object) -> ChildRecorder:
            folder = Path(tempfile.mkdtemp(prefix="edgeecg-"))
            try:
                self._recorder = board.record(folder / "check.edgeecg", seconds=LONGEST_CHECK_S, is_scratch=True)
            except BaseException:
                shutil.rmtree(folder, ignore_errors=True)
                raise
            return self._recorder

        if recorder := await perform(self.app, f"Starting {board}", start):
            self._view = view = LiveView(recorder, self.app.settings, is_kept=False)
            view.caption = named(self._patient)
            self._capture = Capture(view.session.leads, view.session.fs_hz, self._seconds)
            self._advice.show(Content("Checking the electrodes."))
            await self._enter("signal", view)

    def action_force(self) -> None:
        if self._capture:
            self._capture.force(self._view.session.n_samples)

    def on_live_view_moved(self) -> None:
        capture, view = self._capture, self._view
        if capture is None:
            return
        verdicts = telling(view.verdicts)
        capture.follow(view.playhead.end, verdicts)
        share = capture.share(view.playhead.end)
        if capture.start is None:
            self._advice.show(_advice(capture, verdicts))
        elif share < 1:
            left = f"  {(1 - share) * capture.seconds:.0f} s left"
            self._advice.show(Content.assemble(("Capturing. Keep still.  ", "bold"), progress_bar(share, 30), left))
        elif self.is_active:
            self._capture = None
            self._finish(view.session.path, capture.start, capture.start + capture.length)

    @work
    async def on_live_view_ended(self) -> None:
        if self._capture and self._recorder:
            why = self._recorder.error or "The board has stopped, or the check has run for half an hour."
            await self._abandon()
            self.app.push_screen(Notice("Nothing was captured", why))

    @work
    async def _finish(self, scratch: Path, start: int, stop: int) -> None:
        """With no dialog and no live view to draw, since the patient is waiting."""

        def read() -> Outcome:
            path = keep(scratch, start, stop, self._patient, self.app.library)
            return read_outcome(saving.analysed(self.app, path, lambda done, total: None), self.app.library)

        self._view.freeze()
        self._advice.show(Content.styled("Captured. Reading the ECG.", "bold"))
        try:
            outcome = await asyncio.to_thread(read)
        except Exception as error:
            await self._abandon()
            self.app.push_screen(Notice("The ECG could not be read", explanation(error)))
        else:
            await self._show(outcome)
            self._release_board()

    async def _abandon(self) -> None:
        self._capture = None
        await self._ask_for_patient()
        self._release_board()

    def _release_board(self) -> None:
        """In the background, as a dialog would keep the user waiting and take their keys."""
        recorder, self._recorder = self._recorder, None
        if recorder:
            self._stopping = asyncio.create_task(asyncio.to_thread(_discard, recorder))

    async def _stop_board(self) -> None:
        self._release_board()
        if self._stopping:
            await asyncio.shield(self._stopping)

    # The results

    async def _show(self, outcome: Outcome) -> None:
        self._outcome, self._patient, results = outcome, outcome.patient, ResultsView(outcome)
        self._bar.simulation.display = outcome.is_simulated
        await self._enter("results", results)
        self.set_focus(results.findings)

    async def _show_again(self, *, afresh: bool = False) -> None:
        def read(progress: Progress) -> Outcome:
            path = saving.analysed(self.app, self._outcome.path, progress, afresh=afresh)
            return read_outcome(path, self.app.library)

        if outcome := await perform(self.app, "Reading the ECG", read):
            await self._show(outcome)

    async def action_next(self) -> None:
        self._patient = NOBODY
        await self._ask_for_patient()

    async def on_results_view_scanned(self, scanned: ResultsView.Scanned) -> None:
        self._patient = Patient(identifier=scanned.identifier)
        await self._ask_for_patient()
        self.focus_next()

    @work(exclusive=True, group="beginning")
    async def action_retake(self) -> None:
        await self._check_electrodes()

    @work
    async def action_print(self) -> None:
        await saving.file_report(self.app, self._outcome.path, and_print=True)

    @work
    async def action_save(self) -> None:
        await saving.file_report(self.app, self._outcome.path, and_print=False)

    @work
    async def action_compare(self) -> None:
        def find(_: object) -> list[Earlier]:
            with Session(self._outcome.path) as session:
                return list(islice(earlier_ecgs(session, self.app.library), MOST_COMPARED))

        if earlier := await perform(self.app, "Finding earlier ECGs", find):
            self.app.push_screen(ComparisonScreen(self._outcome, earlier))

    @work
    async def action_review(self) -> None:
        from edgeecg.tui.review import ReviewScreen

        await self.app.push_screen_wait(ReviewScreen(self._outcome.path))
        await self._show_again()

    @work
    async def action_edit(self) -> None:
        details = await self.app.push_screen_wait(EditDetails(self._patient, None, with_start=False))
        if details and await save_details(self.app, self._outcome.path, details.patient):
            await self._show_again()

    @work
    async def action_setup(self) -> None:
        if changes := await self.app.push_screen_wait(EditSetup(self.app.desk)):
            self.app.remember(**changes)

    @work
    async def action_limits(self) -> None:
        declared = await perform(self.app, "Opening", lambda _: limits.declared_limits())
        if declared is None:
            return
        present = self.app.settings.get(limits_plugin(), {})
        changed = await self.app.push_screen_wait(limits.EditLimits(declared, present))
        if changed is not None:
            self.app.settings[limits_plugin()] = changed
            await perform(self.app, "Saving the limits", lambda _: save_limits(self.app.library, present, changed))
            if self.stage == "results":
                await self._show_again(afresh=True)

    async def action_back(self) -> None:
        if self.stage != "signal":
            self.dismiss()
        elif self._capture:
            await self._abandon()


def _advice(capture: Capture, verdicts: dict[str, str]) -> Content:
    if faulty := [printable(lead) for lead in capture.leads if verdicts.get(lead, USABLE) != USABLE]:
        leads = "all leads" if len(faulty) == len(capture.leads) else " ".join(faulty)
        return Content.styled(f"Waiting for a good signal. Check {leads}.", "bold $warning")
    if len(verdicts) < len(capture.leads):
        return Content("Checking the electrodes.")
    return Content.styled("The signal is good. The capture is about to begin.", "bold $success")


def _discard(recorder: ChildRecorder) -> None:
    recorder.stop()
    shutil.rmtree(recorder.session_path.parent, ignore_errors=True)


def _warm_up(app: EdgeEcgApp) -> None:
    """While the first patient's details are typed, so that neither a look-up nor the first result has to wait."""
    with suppress(EdgeEcgError):  # it is met again, and shown, when the work is real
        Register(app.library)
        from edgeecg.pipeline.plan import plan_installed
        from edgeecg.pipeline.rehearsal import resting_rehearsal
        from edgeecg.pipeline.run import run_in_memory

        run_in_memory(plan_installed(app.settings), resting_rehearsal())
