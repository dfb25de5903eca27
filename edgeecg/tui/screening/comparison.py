"""An ECG's median beats over those of an earlier one, and what has changed."""

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widgets import Static

from edgeecg.plugin.presentation import interpretation
from edgeecg.report.history import Earlier, changes
from edgeecg.tui.app import AppScreen
from edgeecg.tui.bars import KeyBar, TopBar
from edgeecg.tui.dialogs import literal
from edgeecg.tui.picture import Ink
from edgeecg.tui.screening.pictures import EARLIER, STYLES, Picture
from edgeecg.tui.screening.results import Outcome


class ComparisonScreen(AppScreen[None]):
    HELP = "The beats are aligned at the start of the QRS. Where the two agree, only this ECG's colour shows."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "step(1)", "Older"),
        Binding("right", "step(-1)", "Newer"),
        Binding("escape,c", "dismiss", "Back"),
    ]

    def __init__(self, outcome: Outcome, earlier: Sequence[Earlier]) -> None:
        super().__init__()
        self._outcome, self._earlier, self._place = outcome, earlier, 0

    def compose(self) -> ComposeResult:
        earlier, bar = self._earlier[self._place], TopBar()
        bar.words.update(Content.assemble(("Comparison  ", "bold"), f"{self._place + 1} of {len(self._earlier)}"))
        yield bar
        yield Static(literal(self._outcome.heading, "bold"), classes="heading")
        yield Static(literal(" ".join(changes(self._outcome.results, earlier.results))))
        past = interpretation().median_beats(earlier.results)
        then = f"━━ {earlier.started_at:%Y-%m-%d %H:%M}" + ", which has no median beats" * (not past)
        now = "━━ This ECG" + ", which has no median beats" * (not self._outcome.beats)
        yield Static(Content.assemble((now, STYLES[Ink.TRACE]), "   ", (then, STYLES[EARLIER])))
        yield Picture(self._outcome.beats, past=past)
        yield KeyBar()

    async def action_step(self, step: int) -> None:
        self._place = min(max(self._place + step, 0), len(self._earlier) - 1)
        await self.recompose()
