"""Board emulators, a protocol a file. Each is written from its specification, apart from the driver that decodes it."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edgeecg_sim.boards.board import Board

BOARDS = ("ads1293", "bitalino", "chords", "cyton", "edgelink", "olimex", "text")


def board_class(driver: str) -> "type[Board]":
    """The emulator for the driver of that name, imported only now."""
    return getattr(import_module(f"{__name__}.{driver}"), f"{driver.title()}Board")
