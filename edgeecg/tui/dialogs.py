"""Modal questions. Each is dismissed with its answer, or with None if cancelled. No text in them is markup."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Button, Input, OptionList, Static

from edgeecg.model.errors import EdgeEcgError
from edgeecg.model.wording import printable

Answer = TypeVar("Answer")


def literal(text: str, style: str = "") -> Content:
    """Text to be shown exactly as it is."""
    shown = "\n".join(map(printable, text.split("\n")))
    return Content.styled(shown, style) if style else Content(shown)


class Dialog(ModalScreen[Answer | None]):
    """A titled box. A subclass gives its `body`, and an `accept` that may raise an `EdgeEcgError` to be shown."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "cancel", "Cancel")]

    def __init__(self, title: str) -> None:
        super().__init__()
        self._title = title
        self._problem = Static(classes="problem")

    def compose(self) -> ComposeResult:
        with Vertical(classes="box") as box:
            box.border_title = literal(self._title)
            yield from self.body()

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def buttons(self, accept: str = "", cancel: str = "Cancel", *, danger: bool = False) -> Vertical:
        row = [Button(literal(accept), "error" if danger else "primary", id="accept", compact=True)] if accept else []
        row.append(Button(literal(cancel), id="cancel", compact=True))
        return Vertical(self._problem, Horizontal(*row, classes="buttons"), classes="foot")

    def accept(self) -> None:
        raise NotImplementedError

    def complain(self, problem: str) -> None:
        self._problem.update(literal(problem))
        self._problem.display = True

    def action_accept(self) -> None:
        try:
            self.accept()
        except EdgeEcgError as error:
            self.complain(str(error))

    def action_cancel(self) -> None:
        self.dismiss(None)

    def on_input_submitted(self) -> None:
        self.action_accept()

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if event.button.id == "accept":
            self.action_accept()
        elif event.button.id == "cancel":
            self.action_cancel()


class Notice(Dialog[None]):
    """Something that the user must not miss, as they might a notification."""

    def __init__(self, title: str, message: str) -> None:
        super().__init__(title)
        self._message = message

    def body(self) -> ComposeResult:
        yield Static(literal(self._message))
        yield self.buttons(cancel="Close")


class Confirm(Dialog[bool]):
    """True, or None. With `danger`, Enter alone does not confirm."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "accept", "Yes"),
        Binding("n", "cancel", "No"),
        Binding("left,right", "app.focus_next"),
    ]

    def __init__(self, title: str, question: str, yes: str = "Yes", *, danger: bool = False) -> None:
        super().__init__(title)
        self._question, self._yes, self._danger = question, yes, danger

    def body(self) -> ComposeResult:
        yield Static(literal(self._question), classes="message")
        yield self.buttons(f"{self._yes} (y)", "Cancel (n)", danger=self._danger)

    def on_mount(self) -> None:
        self.query_one("#cancel" if self._danger else "#accept").focus()

    def accept(self) -> None:
        self.dismiss(True)


class _LineDialog(Dialog[Answer]):
    def __init__(self, title: str, prompt: str, value: str, verb: str) -> None:
        super().__init__(title)
        self._prompt, self._verb = prompt, verb
        self._input = Input(value, compact=True)

    def body(self) -> ComposeResult:
        if self._prompt:
            yield Static(literal(self._prompt), classes="message")
        yield self._input
        yield self.buttons(self._verb)


class AskText(_LineDialog[str]):
    """A line of text. `check` may refuse it by raising an `EdgeEcgError`."""

    def __init__(
        self, title: str, prompt: str = "", value: str = "", check: Callable[[str], object] | None = None
    ) -> None:
        super().__init__(title, prompt, value, "OK")
        self._check = check

    def accept(self) -> None:
        if self._check:
            self._check(self._input.value)
        self.dismiss(self._input.value)


class AskSavePath(_LineDialog[Path]):
    """A path in a folder that exists. If the file exists too, the user has agreed to replace it."""

    def __init__(self, title: str, suggestion: Path) -> None:
        super().__init__(title, "Save as", str(suggestion), "Save")
        self._suffix = suggestion.suffix

    def accept(self) -> None:
        path = typed_path(self._input.value)
        try:
            if path.is_dir():
                raise EdgeEcgError("That is a folder. Add a name for the file.")
            path = path if path.suffix else path.with_suffix(self._suffix)
            if not path.parent.is_dir():
                raise EdgeEcgError(f"There is no folder {path.parent}.")
            exists = path.exists()
        except OSError as error:
            raise EdgeEcgError(f"Cannot save there: {error.strerror}.") from error
        if exists:
            question = Confirm("Replace the file?", f"{path} exists already.", "Replace", danger=True)
            self.app.push_screen(question, lambda agreed: self._replace(path) if agreed else None)
        else:
            self.dismiss(path)

    def _replace(self, path: Path) -> None:
        self.dismiss(path)


class Choose(Dialog[Answer]):
    """The value of one of the `options`, which are keyed by their labels."""

    def __init__(self, title: str, options: Mapping[str, Answer], prompt: str = "") -> None:
        super().__init__(title)
        self._options, self._prompt = dict(options), prompt

    def body(self) -> ComposeResult:
        if self._prompt:
            yield Static(literal(self._prompt), classes="message")
        yield OptionList(*map(literal, self._options), compact=True)
        yield self.buttons()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(list(self._options.values())[event.option_index])


def typed_path(text: str) -> Path:
    try:
        return Path(text.strip()).expanduser().absolute()
    except RuntimeError as error:
        raise EdgeEcgError(f"There is no home folder for {text}.") from error
