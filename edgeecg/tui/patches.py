"""Writes a few of a widget's cells straight to the terminal.

Textual repaints each changed line from the widget's left edge. For a sweeping trace that is four times the bytes, and
most of the monitor's time. It keeps no copy of the terminal, so it does not mind what is written behind its back.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from rich.segment import Segment
from rich.style import Style
from textual.geometry import Offset
from textual.strip import Strip
from textual.widget import Widget

from edgeecg.tui.picture import Cells

Places = NDArray[np.int64]


def is_in_full_view(widget: Widget) -> bool:
    """Not under a dialog, a notification or a tooltip, and not cut off by the terminal's edge."""
    screen, region = widget.screen, widget.region
    others = [each for each in screen.displayed_children if each not in widget.ancestors_with_self]
    # The rack of notifications is invisible, and so has no region of its own.
    is_covered = any(each.region.overlaps(region) or not each.visible for each in others)
    return screen.is_active and screen.size.region.contains_region(region) and not is_covered


def write_cells(
    widget: Widget, xs: Places, ys: Places, cells: Cells, inks: Sequence[Style], translate: Callable[[str], str]
) -> None:
    """The widget must render the same cells from now on. Neighbours in a line share one move of the cursor."""
    app, corner = widget.app, widget.region.offset + Offset(1, 1)
    switches = [Strip([Segment("|", ink)]).render(app.console).partition("|")[0] for ink in inks]
    text = translate(cells.codes.tobytes().decode("utf-32-le"))
    opens = np.ones(len(text), bool)
    opens[1:] = (xs[1:] != xs[:-1] + 1) | (ys[1:] != ys[:-1]) | (cells.inks[1:] != cells.inks[:-1])
    starts = opens.nonzero()[0].tolist()
    places = zip((xs[opens] + corner.x).tolist(), (ys[opens] + corner.y).tolist(), strict=True)
    runs = zip(places, cells.inks[opens].tolist(), starts, [*starts[1:], len(text)], strict=True)
    if app._driver:
        app._driver.write("".join(f"\x1b[{y};{x}H{switches[ink]}{text[a:b]}\x1b[0m" for (x, y), ink, a, b in runs))
