"""One-line widgets that the screens share."""

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.content import Content
from textual.widgets import Footer, Static


class Line(Static):
    """Text that is offered every frame, and painted only when it differs."""

    def show(self, words: Content) -> None:
        if not (isinstance(self.content, Content) and words.is_same(self.content)):
            self.update(words, layout=False)


class TopBar(Horizontal):
    def __init__(self, *, simulated: bool = False) -> None:
        super().__init__()
        self.words, self.simulation = Line(classes="words"), Static("SIMULATED", classes="simulation")
        self.simulation.display = simulated

    def compose(self) -> ComposeResult:
        yield self.simulation
        yield self.words
        yield Static("Not a certified medical device", classes="notice")


class KeyBar(Footer):
    """It is rebuilt only when its keys change. Textual would do so several times before a screen first shows."""

    _shown: object = None

    async def recompose(self) -> None:
        active = self.screen.active_bindings.values() if self.is_attached else ()
        shown = [(key.binding, key.enabled, key.tooltip) for key in active if key.binding.show]
        if shown != self._shown:
            self._shown = shown
            await super().recompose()
