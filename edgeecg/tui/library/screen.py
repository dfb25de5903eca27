"""The library screen. It imports the other screens only as they are opened, so that it appears sooner."""

import time
import unicodedata
from pathlib import Path
from typing import ClassVar

from textual import work
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import Button, Static
from textual.worker import get_current_worker

from edgeecg.acquire.process import RecorderProcess, analysis_command
from edgeecg.model.errors import EdgeEcgError, collected_warnings
from edgeecg.model.patient import Patient
from edgeecg.model.wording import clock, counted, printable
from edgeecg.store.details import update_details
from edgeecg.store.library import delete_session, new_session_path
from edgeecg.store.session import Session
from edgeecg.tui import saving
from edgeecg.tui.app import AppScreen
from edgeecg.tui.bars import KeyBar, Line, TopBar
from edgeecg.tui.dialogs import Choose, Confirm, Notice, literal
from edgeecg.tui.forms import Details, EditDetails, described, text_box
from edgeecg.tui.library.catalogue import Card, read_cards
from edgeecg.tui.library.picker import PickFile
from edgeecg.tui.library.table import COLUMNS, SessionTable
from edgeecg.tui.patients import save_details
from edgeecg.tui.work import Progress, perform

RELOAD_S = 5.0
TOOLS = {"monitor": "Monitor", "screening": "Screening", "new_ecg": "New ECG", "import": "Import"}
PROGRESS_STEP = 200  # sessions that were never listed before appear a screenful first, and then this many at a time
DRAWING_S = 0.2  # the screenful is left alone for this long, since reading on would hold up its drawing
OTHER_LINES = 10  # of the screen, besides the rows
WELCOME = """There are no sessions yet.

m   Monitor: record from a board, or try the simulator
s   Screening: a short ECG of one patient after another
i   Import: read a file from another recorder"""


class LibraryScreen(AppScreen[None]):
    HELP = "Click a heading to sort, and double-click a session to open it. Findings marked ! are for a clinician."
    AUTO_FOCUS = "SessionTable"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("m", "monitor", "Monitor: start a recording", show=False),
        Binding("s", "screening", "Screening: short ECGs of one patient after another", show=False),
        Binding("n", "new_ecg", "New ECG for this patient", show=False),
        Binding("i", "import", "Import a file", show=False),
        Binding("slash", "search", "Search by name, ID, date, state or finding", show=False),
        Binding("escape", "clear_search", "Clear the search", show=False),
        Binding("e", "edit", "Edit", tooltip="Edit the patient's details and the start time"),
        Binding("r", "report", "Report", tooltip="Save a PDF report"),
        Binding("f", "report(True)", "Save a Holter report with full disclosure", show=False),
        Binding("x", "export", "Export", tooltip="Export the signal or the results"),
        Binding("a", "analyse", "Analyse", tooltip="Bring the findings up to date"),
        Binding("d,delete", "delete", "Delete", tooltip="Delete the session"),
        Binding("o", "sort", "Sort"),
        Binding("q", "app.quit", "Quit"),
        Binding("down", "to_table", show=False),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.table = SessionTable()
        self._cards: list[Card] | None = None
        self._wanted: str | None = None  # the file to put the cursor on, once it is listed
        self._bar, self._search = TopBar(), text_box("search", hint="/ Search")
        self._empty, self._about = Static(classes="empty"), Line(classes="about")

    def compose(self) -> ComposeResult:
        yield self._bar
        with Horizontal(classes="tools"):
            yield self._search
            for action, title in TOOLS.items():
                label = Content.assemble((action[0], "bold $accent"), f" {title}")
                yield Button(label, compact=True, action=f"screen.{action}")
        yield self.table
        yield self._empty
        yield self._about
        yield KeyBar()

    def on_mount(self) -> None:
        self.set_interval(RELOAD_S, self._reload_if_idle)

    def on_screen_resume(self) -> None:
        self._reload()

    def _reload_if_idle(self) -> None:
        if self.is_active and not any(worker.node is self for worker in self.workers):
            self._reload()

    @work(thread=True, exclusive=True, group="listing")
    def _reload(self) -> None:
        worker, is_first = get_current_worker(), self._cards is None
        screenful = min(max(self.app.size.height - OTHER_LINES, 1), PROGRESS_STEP - 1)

        def progress(cards: list[Card], total: int) -> None:
            if not self.app.is_running:
                raise EdgeEcgError("The app has closed.")
            if is_first and len(cards) % PROGRESS_STEP == screenful and not worker.is_cancelled:
                self.call_later(self._list, cards.copy())
                self.call_later(self._say, f"reading {len(cards)} of {total}")
                time.sleep(DRAWING_S * (len(cards) == screenful))

        try:
            cards = read_cards(self.app.library, progress)
        except EdgeEcgError as error:
            self.call_later(self._explain_emptiness, str(error))
        else:
            if not worker.is_cancelled and cards != self._cards:
                self.call_later(self._list, cards)

    def _list(self, cards: list[Card]) -> None:
        self._cards, words = cards, _folded(self._search.value).split()
        found = [card for card in cards if _matches(card, words)]
        self.table.show(found, self._wanted)
        if self.table.current and self.table.current.file == self._wanted:
            self._wanted = None
        self._explain_emptiness("" if found else "No session matches. Esc clears the search." if cards else WELCOME)
        running = sum(card.state == "recording" for card in cards)
        count = f"{len(found)} of " * bool(words) + counted(len(cards), "session")
        self._say(count + f", {running} recording" * bool(running))

    def _say(self, news: str) -> None:
        self._bar.words.show(Content.assemble(("edgeecg", "bold $success"), ("  Library  ", "bold"), news))

    def _explain_emptiness(self, words: str) -> None:
        self._empty.update(literal(words))
        self.set_class(bool(words), "-empty")

    def on_session_table_moved(self) -> None:
        card = self.table.current
        if card is None:
            self._about.show(literal(str(self.app.library), "$foreground 65%"))
            return
        signed = f". Confirmed by {card.confirmed_by}" * bool(card.confirmed_by)
        who = literal((described(card.patient) or "No patient details") + signed, "bold")
        findings = literal(card.findings, "$warning" if card.is_flagged else "")
        where = literal(printable(f"{card.file}  {card.about}"), "$foreground 65%")
        self._about.show(Content("\n").join([who, where, findings]))

    def on_input_changed(self) -> None:
        if self._cards is not None:
            self._list(self._cards)

    def on_input_submitted(self) -> None:
        self.action_to_table()

    def action_to_table(self) -> None:
        self.table.focus()

    def action_search(self) -> None:
        self._search.focus()

    def action_clear_search(self) -> None:
        self._search.value = ""
        self.table.focus()

    @work
    async def action_sort(self) -> None:
        options = {column.title: column for column in COLUMNS}
        if column := await self.app.push_screen_wait(Choose("Sort by", options, "The same again reverses the order.")):
            self.table.sort_by(column)

    @work
    async def action_monitor(self) -> None:
        from edgeecg.tui.boards import choose_board

        self.table.focus()
        board = await choose_board(self.app, with_length=True)
        if board is None:
            return
        library = self.app.library
        started = perform(
            self.app, "Starting the board", lambda _: board.record(new_session_path(library), analysis_command(library))
        )
        if recorder := await started:
            await self._watch(recorder)

    def action_screening(self) -> None:
        from edgeecg.tui.screening.screen import ScreeningScreen

        self.table.focus()
        self.app.push_screen(ScreeningScreen())

    def action_new_ecg(self) -> None:
        from edgeecg.tui.screening.screen import ScreeningScreen

        self.table.focus()
        self.app.push_screen(ScreeningScreen(patient=card.patient if (card := self.table.current) else Patient()))

    @work
    async def action_import(self) -> None:
        self.table.focus()
        picked = await self.app.push_screen_wait(PickFile(self.app.folder))
        if picked is None:
            return
        file, hints = picked
        self.app.folder = file.parent if file.parent.is_dir() else self.app.folder

        def run(progress: Progress) -> tuple[Path, str]:
            from edgeecg.formats.importing import import_file

            with collected_warnings() as logged:
                made = import_file(file, library=self.app.library, hints=hints, progress=progress)
            return made, "\n\n".join(record.getMessage().replace(str(file), file.name) for record in logged)

        if imported := await perform(self.app, "Importing", run):
            path, warnings = imported
            if warnings:
                await self.app.push_screen_wait(Notice("Imported, with warnings", warnings))
            self._wanted, self._search.value = path.name, ""
            await saving.analyse(self.app, path)

    @work
    async def action_open(self) -> None:
        if not (path := await self._chosen(if_running=True)):
            return
        if (recorder := RecorderProcess(path)).running:
            await self._watch(recorder)
        else:
            from edgeecg.tui.review import ReviewScreen

            await saving.analyse(self.app, path)
            try:
                self.app.push_screen(ReviewScreen(path))
            except EdgeEcgError as error:
                self.app.push_screen(Notice("Cannot open it", str(error)))

    @work
    async def action_edit(self) -> None:
        if not (path := await self._chosen(if_running=True)):
            return
        present = await perform(self.app, "Opening", lambda _: _details(path))
        is_running = RecorderProcess(path).running
        details = present and await self.app.push_screen_wait(
            EditDetails(present.patient, present.started_at, with_start=not is_running)
        )
        if details and await save_details(self.app, path, details.patient):
            if started_at := details.started_at:
                await perform(self.app, "Saving", lambda _: update_details(path, started_at=started_at))
            if not is_running:  # the limits follow sex and age
                await saving.analyse(self.app, path)

    @work
    async def action_analyse(self) -> None:
        if path := await self._chosen():
            await saving.analyse(self.app, path)

    @work
    async def action_report(self, full_disclosure: bool = False) -> None:
        if (path := await self._chosen()) and await saving.analyse(self.app, path):
            await saving.save_report(self.app, path, full_disclosure=full_disclosure)

    @work
    async def action_export(self) -> None:
        if path := await self._chosen(if_running=True):
            await saving.export(self.app, path)

    @work
    async def action_delete(self) -> None:
        card = self.table.current
        if card and (path := await self._chosen(if_unreadable=True)):
            what = f"{described(card.patient) or card.file}\n{card.started}  {clock(card.duration_s)} long"
            question = f"{what}\n\nIts signal, results and corrections will be gone for good."
            if await self.app.push_screen_wait(Confirm("Delete this session?", question, "Delete", danger=True)):
                await perform(self.app, "Deleting", lambda _: delete_session(path))

    async def _chosen(self, *, if_running: bool = False, if_unreadable: bool = False) -> Path | None:
        """The session under the cursor, unless its state forbids the action, which is then said."""
        card = self.table.current
        if card is None:
            return None
        path = self.app.library / card.file
        if card.state == "unreadable" and not if_unreadable:
            await self.app.push_screen_wait(Notice("This session cannot be read", card.findings))
        elif not if_running and RecorderProcess(path).running:
            await self.app.push_screen_wait(Notice("It is being recorded", "Open it, and stop the recording first."))
        else:
            return path
        return None

    async def _watch(self, recorder: RecorderProcess) -> None:
        from edgeecg.tui.monitor import MonitorScreen

        self._wanted = recorder.session_path.name
        await self.app.push_screen_wait(MonitorScreen(recorder))
        if recorder.running:
            recorder.leave()
        else:
            if error := getattr(recorder, "error", None):
                await self.app.push_screen_wait(Notice("The recording has ended", error))
            self.notify("The recording has ended.")
            await saving.analyse(self.app, recorder.session_path)


def _details(path: Path) -> Details:
    with Session(path) as session:
        return Details(session.patient, session.started_at)


def _matches(card: Card, words: list[str]) -> bool:
    if not words:
        return True
    fields = (
        card.whose,
        card.identifier,
        card.born,
        card.started,
        card.findings,
        card.about,
        card.file,
        card.confirmed_by,
    )
    text = _folded(" ".join(fields))
    return all(word in text or card.standing.startswith(word) for word in words)  # "confirmed" is not "unconfirmed"


def _folded(text: str) -> str:
    """Without case or accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
