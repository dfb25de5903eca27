"""What the traces write past Textual, as a terminal emulator shows it."""

import pyte
import pytest
from textual.screen import Screen
from textual.widgets import Static

from edgeecg.model.recording import ArrayRecording
from edgeecg.plugin import STANDARD_LEADS
from edgeecg.tui.dialogs import Notice
from edgeecg.tui.traces import Traces
from edgeecg_sim import Heart, simulate
from tests.tui.user import synchronous, using

FS_HZ = 250
TRUTH = simulate(Heart(), 20, FS_HZ, STANDARD_LEADS)


class Sweep(Screen):
    def compose(self):
        self.traces = Traces(ArrayRecording(TRUTH.signal_uv, FS_HZ, STANDARD_LEADS), 40)
        self.traces.lead_marks, self.traces.beats = dict.fromkeys(STANDARD_LEADS, TRUTH.beats), TRUTH.beats
        self.traces.scales.fixed_uv = 2000  # or a new label would have Textual repaint it all
        self.traces.styles.margin = (0, 0, 0, 3)
        yield Static("A line above")
        yield self.traces


def painted_by_textual(app):
    terminal = pyte.Screen(*app.size)
    for y, strip in enumerate(app.screen._compositor.render_strips()):
        pyte.Stream(terminal).feed(f"\x1b[{y + 1};1H{strip.render(app.console)}")
    return terminal


def looks_of(terminal):
    cells = (terminal.buffer[y][x] for y in range(terminal.lines) for x in range(terminal.columns))
    return [(cell.data, cell.bg, cell.fg if cell.data != " " else None) for cell in cells]


@pytest.mark.parametrize(("size", "plain"), [((160, 48), False), ((80, 24), True)])
@synchronous
async def test_the_terminal_ends_up_as_textual_would_paint_it(size, plain):
    async with using(size, start=Sweep(), plain=plain) as user:
        await user.sees("2.0 mV")
        traces, terminal = user.app.screen.traces, painted_by_textual(user.app)
        user.app._driver.write, blank = pyte.Stream(terminal).feed, looks_of(terminal)
        for sample in range(0, 10 * FS_HZ, 60):
            traces.show_leads_off({"V2"} if sample > 5 * FS_HZ else {"II"})
            traces.play_to(sample, redraw=sample % 240 == 0)
        assert looks_of(terminal) == looks_of(painted_by_textual(user.app)) != blank
        assert "".join(terminal.display).count("LEAD OFF") == 1


@pytest.mark.parametrize(
    "cover", [lambda app: app.notify("In front"), lambda app: app.push_screen(Notice("In front", ""))]
)
@synchronous
async def test_nothing_is_written_over_what_lies_in_front(cover):
    async with using(start=Sweep()) as user:
        traces, written = user.app.screen.traces, []
        cover(user.app)
        await user.sees("In front")
        before = user.text()
        user.app._driver.write = written.append
        traces.play_to(5 * FS_HZ)
        assert not written
        await user.until(lambda: user.text() != before)


@synchronous
async def test_traces_that_were_just_removed_can_still_be_asked_to_draw():
    async with using(start=Sweep()) as user:
        await user.sees("2.0 mV")
        traces = user.app.screen.traces
        crop = traces.size.region
        await traces.remove()
        traces.notify_style_update()
        assert [line.text for line in traces.render_lines(crop)] == [" " * crop.width] * crop.height
