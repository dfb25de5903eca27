"""Plain mode, for the bare Linux console: its font has no braille or rounded corners, and it has 16 colours.

Widgets draw as usual, and each line is translated on its way out, so no screen needs a second way to draw.
"""

import os

from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

from edgeecg.tui.braille import DOT_BITS, EMPTY_CELL

_LEVELS = '"--_'  # a trace that keeps to one row of dots, from the top one down
_STEPS = "':."  # one that crosses from that row to the next
_SUBSTITUTES = {
    "┌": "╭┏",
    "┐": "╮┓",
    "└": "╰┗",
    "┘": "╯┛",
    "─": "━╌╴╶╸╺▔▁",
    "│": "┃╷╵╻╹▏▕▎▊",
    "├": "┣",
    "┤": "┫",
    "┬": "┳",
    "┴": "┻",
    "█": "▂▃▅▆▇▉▋▍",
    "*": "●•",
    "o": "○",
    "+": "✓✔",
    "x": "✗✘",
    "^": "▲",
    "v": "▼",
    ">": "▶›⏎",
    "<": "◀‹",
    "~": "…",
    "-": "–—−",
}


def is_plain_wanted() -> bool:
    return bool(os.environ.get("EDGEECG_PLAIN")) or os.environ.get("TERM", "").partition("-")[0] == "linux"


def _letter_for(bits: int) -> str:
    rows = [row for row, pair in enumerate(DOT_BITS.tolist()) if bits & sum(pair)]
    if not rows:
        return " "
    top, foot = rows[0], rows[-1]
    return _LEVELS[top] if top == foot else _STEPS[top] if foot == top + 1 else "|"


_TRANSLATION = {EMPTY_CELL + bits: _letter_for(bits) for bits in range(256)} | {
    ord(letter): substitute for substitute, letters in _SUBSTITUTES.items() for letter in letters
}


def in_plain_letters(text: str) -> str:
    return text.translate(_TRANSLATION)


class PlainLetters(LineFilter):
    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(in_plain_letters(text), style, control) for text, style, control in segments]
