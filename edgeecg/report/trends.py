"""The charts of a Holter report: rate, QT, ST and alternans."""

import numpy as np
from numpy.typing import NDArray

from edgeecg.report.charts import Axis, Chart, time_axis, value_axis
from edgeecg.report.flow import Flow
from edgeecg.report.page import BLUE, GREY, PALE_BLUE, RED, SMALL, STRONG, Box, Style
from edgeecg.report.subject import NO_VALUE, Subject
from edgeecg.store.queries import select

_AXIS_WIDTH = 10.0


def draw_rate(flow: Flow, subject: Subject) -> None:
    sample, low, mean, high = _trend(subject, "lowest_heart_rate_bpm, heart_rate_bpm, highest_heart_rate_bpm")
    if np.isfinite(mean).any():
        key = {"mean of each minute": BLUE, "lowest to highest": PALE_BLUE}
        chart = _chart(flow, "Heart rate, bpm", key, 36, time_axis(subject), value_axis([low, mean, high], 40))
        bars = np.column_stack([low, high, np.full(len(low), np.nan)]).ravel()
        chart.curve(np.repeat(sample, 3), bars, PALE_BLUE, float(np.clip(chart.box.width / len(sample), 0.15, 1.2)))
        chart.curve(sample, mean, BLUE)


def draw_trends(flow: Flow, subject: Subject) -> None:
    flow.heading("Trends")
    _draw_qt(flow, subject)
    _draw_qt_against_rr(flow, subject)
    _draw_st(flow, subject)
    _draw_alternans(flow, subject)


def _trend(subject: Subject, names: str) -> list[NDArray[np.float64]]:
    """With each minute placed at its middle."""
    sample, *values = subject.columns("trend", f"sample, {names}", "ORDER BY sample")
    return [(sample + np.append(sample[1:], subject.n_samples)) / 2, *values]


def _draw_qt(flow: Flow, subject: Subject) -> None:
    sample, qt_ms, qtc_ms = _trend(subject, "qt_ms, qtc_fridericia_ms")
    if np.isfinite(qt_ms).any():
        key = {"QTc (Fridericia), thick": BLUE, "QT, thin": GREY}
        chart = _chart(flow, "QT, ms", key, 30, time_axis(subject), value_axis([qt_ms, qtc_ms], 80))
        chart.curve(sample, qt_ms, GREY, 0.15)
        chart.curve(sample, qtc_ms, BLUE, 0.4)


def _draw_qt_against_rr(flow: Flow, subject: Subject) -> None:
    rr_ms, qt_ms, fitted_ms = subject.columns("qt_rr_points", "weighted_rr_ms, qt_ms, fitted_qt_ms", "ORDER BY 1")
    if len(rr_ms) and subject.text_of("qt_rr_slope") != NO_VALUE:  # a fit that was not trusted is not drawn
        key = {"beats": PALE_BLUE, "fitted model": BLUE}
        chart = _chart(flow, "QT against weighted RR, ms", key, 34, value_axis(rr_ms, 200, 8), value_axis(qt_ms, 80))
        chart.dots(rr_ms, qt_ms, PALE_BLUE)
        chart.curve(rr_ms, fitted_ms, BLUE)


def _draw_st(flow: Flow, subject: Subject) -> None:
    largest_uv = subject.columns("st_trend", "max(abs(st60_uv))")
    if not np.isfinite(largest_uv).any():
        return
    reach_uv = max(200, 100 * np.ceil(largest_uv.item() / 100))
    up = Axis(-1.2 * reach_uv, 1.2 * reach_uv, [(uv, f"{uv:g}") for uv in (-reach_uv, 0, reach_uv)])
    leads, across = subject.session.leads, time_axis(subject)
    height = 18 if len(leads) <= 3 else 10
    _title(flow, "ST level 60 ms after the QRS, µV", {}, height * min(len(leads), 12) + 4)
    for number, lead in enumerate(leads, start=1):
        is_last = number == len(leads) or not flow.has_room(2 * height + 4)
        row = flow.take(height + 4 * is_last)
        chart = Chart(flow.page, _plot_box(row, height - 1), across, up, is_labelled=is_last)
        sample, st_uv = subject.columns("st_trend", "sample, st60_uv", "WHERE lead = ? ORDER BY sample", lead)
        breaks = np.flatnonzero(np.diff(sample) > 90 * subject.fs_hz) + 1  # minutes with no value have no row
        chart.curve(np.insert(sample, breaks, np.nan), np.insert(st_uv, breaks, np.nan), BLUE)
        flow.page.text(chart.box.left + 1, chart.box.top + 2.8, lead, Style(7, True))


def _draw_alternans(flow: Flow, subject: Subject) -> None:
    sample, noise_uv, peak_uv = subject.columns("twa_windows", "sample, noise_uv, peak_uv", "ORDER BY sample")
    if not np.isfinite(noise_uv).any():
        return
    episodes = subject.episodes("WHERE kind = 'twa'")
    is_shown = np.zeros(len(sample), bool)
    for episode in episodes:
        is_shown |= (sample >= episode.start) & (sample < episode.end) & (peak_uv > 0)
    key = {"peak within an episode, large dots": RED, "noise, small dots": GREY}
    up = value_axis([0, *noise_uv, *peak_uv[is_shown]], 20)
    chart = _chart(flow, "T-wave alternans, µV", key, 26, time_axis(subject), up)
    chart.dots(sample, noise_uv, GREY, 0.5)
    chart.dots(sample[is_shown], peak_uv[is_shown], RED, 1.2)
    if episodes:
        _draw_alternans_wave(
            flow, subject, int(max(episodes, key=lambda e: e.details["peak_uv"]).details["peak_sample"])
        )


def _draw_alternans_wave(flow: Flow, subject: Subject, sample: int) -> None:
    for (lead,) in select(
        subject.session, "twa_leads", "lead", "WHERE sample = ? ORDER BY peak_uv DESC LIMIT 1", sample
    ):
        where = "WHERE sample = ? AND lead = ? ORDER BY 1"
        after_ms, wave_uv = subject.columns("twa_waveforms", "after_qrs_ms, even_minus_odd_uv", where, sample, lead)
        if len(after_ms):
            title = (
                f"Largest alternans, in {lead} at {subject.time_at(sample)}: even minus odd, µV, by ms after the QRS"
            )
            chart = _chart(flow, title, {}, 24, value_axis(after_ms, 100, 8), value_axis([0, *wave_uv], 10))
            chart.curve(after_ms, wave_uv, RED)


def _chart(flow: Flow, title: str, key: dict[str, str], height: float, across: Axis, up: Axis) -> Chart:
    _title(flow, title, key, height + 4)
    return Chart(flow.page, _plot_box(flow.take(height + 4), height), across, up)


def _plot_box(row: Box, height: float) -> Box:
    return Box(row.left + _AXIS_WIDTH, row.top, row.width - _AXIS_WIDTH, height)


def _title(flow: Flow, title: str, key: dict[str, str], with_next: float) -> None:
    page, row = flow.page, flow.take(6, with_next=with_next)
    page.text(row.left, row.bottom - 2, title, STRONG)
    x = row.right
    for label, colour in reversed(key.items()):
        page.text(x, row.bottom - 2, label, SMALL, "right")
        x -= page.width_of(label, SMALL) + 7
        page.fill(Box(x + 3, row.bottom - 3.5, 3, 1.4), colour)
