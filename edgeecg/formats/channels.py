"""From a file's channels to leads: which of them are ECG, their scale in µV, and their names."""

import logging
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from edgeecg.model.errors import EdgeEcgError
from edgeecg.model.layout import Layout
from edgeecg.model.leads import LIMB_WEIGHTS, STANDARD_LEADS, find_leads, shown_name, standard_name
from edgeecg.model.limits import check_limits
from edgeecg.model.wording import printable
from edgeecg.plugin.format import Hints

UNCALIBRATED = "uncalibrated"  # no format has a field for a guessed scale, so our exports put this word in their header

_UV_PER_PREFIX = {"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3} | dict.fromkeys(("u", "μ", "micro"), 1.0)
_SCALE_RANGE_UV = (1e-12, 1e12)  # of one count; beyond it, the header is damaged

_SAYS_ECG = re.compile(r"e[ck]g|^lead", re.IGNORECASE)
_MONITOR_LEAD = re.compile(r"v|v\d[r]?|(mcl|ml|mv|cm|cc|cs)\d?", re.IGNORECASE)
_EEG = re.compile(r"eeg|^(fp|af|f|fc|cp|p|po|o|t)(\d|z)\b|^cz\b", re.IGNORECASE)
_OTHER_SIGNAL = re.compile(
    r"e[mo]g|resp|pleth|ppg|sp?a?o2|flow|snor|thora|abdo(?!men_)|chin|accel|gyro|temp|trigger|status|marker"
    r"|\b(abp|art|bp|cvp|pap|icp|eda|gsr|hr|acc|leg|loc|roc|sine|square(wave)?|ramp|pulse|pink|white)\b",
    re.IGNORECASE,
)

_log = logging.getLogger(__name__)


class Channel(NamedTuple):
    """A channel as its file describes it. The name, the unit and the rate may be absent."""

    name: str
    unit: str | None
    fs_hz: float | None
    units_per_count: float = 1.0
    zero_count: float = 0.0


def uv_per_unit(unit: str) -> float | None:
    """The µV in one `mV`, `uV`, `microvolts` and so on; None if it is not a voltage."""
    found = re.fullmatch(r"(\w*?)\s?v(olts?)?", unit.strip().casefold())
    return _UV_PER_PREFIX.get(found[1]) if found else None


def ecg_layout(path: Path, channels: Sequence[Channel], hints: Hints) -> tuple[list[int], Layout]:
    """The positions of the ECG channels, and their layout, checked against the limits."""
    names = [printable(channel.name.strip()) or f"ch{k + 1}" for k, channel in enumerate(channels)]
    named = _named(hints.leads or (), names)
    chosen = _fastest(path, channels, names, named or _ecg_channels(path, channels, names))
    if hints.leads and not named:
        if len(hints.leads) != len(chosen):
            raise EdgeEcgError(
                f"{path} has the channels {_listed(names)}. With --leads, choose among those, "
                f"or give {len(chosen)} names, one for each that holds an ECG."
            )
        leads = list(hints.leads)
    else:
        leads = [names[k] for k in chosen]
    fs_hz = channels[chosen[0]].fs_hz or hints.fs_hz
    if fs_hz is None:
        raise EdgeEcgError(f"{path} does not state its sampling rate. Give it with --fs.")
    check_limits(path, fs_hz, len(chosen))
    unique = _unique([shown_name(lead) for lead in leads])
    scales = tuple(_uv_per_count(path, channels[k], names[k], hints) for k in chosen)
    zeros = tuple(float(channels[k].zero_count) for k in chosen)
    return chosen, Layout(float(fs_hz), unique, scales, zeros, () if named else _twelve_leads(unique))


def _named(wanted: Sequence[str], names: Sequence[str]) -> list[int] | None:
    if all(name in names for name in wanted):
        return [names.index(name) for name in wanted]
    return find_leads(wanted, _unique(names))


def _ecg_channels(path: Path, channels: Sequence[Channel], names: Sequence[str]) -> list[int]:
    """Every voltage; but if some are named as other signals, only those that are named as ECG."""
    voltages = [k for k, channel in enumerate(channels) if not channel.unit or uv_per_unit(channel.unit)]
    if not voltages:
        units = _listed([printable(str(channel.unit)) for channel in channels]) or "nothing"
        raise EdgeEcgError(
            f"{path} holds no ECG: its signals ({_listed(names)}) are in {units}, and none is a voltage. "
            "If that is wrong, give --leads and --units."
        )
    has_eeg = any(_EEG.search(names[k]) for k in voltages)  # then C3 and C4 are on the scalp, not the chest
    ecg = [k for k in voltages if _SAYS_ECG.search(names[k]) or _is_lead(names[k], has_eeg)]
    others = [k for k in voltages if k not in ecg and (_EEG.search(names[k]) or _OTHER_SIGNAL.search(names[k]))]
    if not others:
        return [k for k in voltages if channels[k].unit or k in ecg] if ecg else voltages
    if not ecg:
        raise EdgeEcgError(
            f"{path} holds no ECG: its channels are {_listed(names)}. If one of them is an ECG, name it with --leads."
        )
    return ecg


def _is_lead(name: str, has_eeg: bool) -> bool:
    return bool(standard_name(name) or _MONITOR_LEAD.fullmatch(name)) and not (has_eeg and name[0] in "cC")


def _fastest(path: Path, channels: Sequence[Channel], names: Sequence[str], chosen: Sequence[int]) -> list[int]:
    fs_hz = max(channels[k].fs_hz or 0 for k in chosen)
    if slower := [k for k in chosen if (channels[k].fs_hz or 0) < fs_hz]:
        _log.warning("%s: signals at a lower rate are left out: %s.", path, _listed([names[k] for k in slower]))
    return [k for k in chosen if k not in slower]


def _uv_per_count(path: Path, channel: Channel, name: str, hints: Hints) -> float:
    unit_uv = uv_per_unit(channel.unit or "") or uv_per_unit(hints.units or "")
    if unit_uv is None:
        raise EdgeEcgError(f"{path} states no unit of voltage for {name}. Give it with --units, such as --units mV.")
    scale = unit_uv * channel.units_per_count
    if not _SCALE_RANGE_UV[0] < abs(scale) < _SCALE_RANGE_UV[1] or not math.isfinite(channel.zero_count):
        raise EdgeEcgError(f"{path} has no usable scale for {name}. Check its header, or choose others with --leads.")
    return scale


def _unique(names: Sequence[str]) -> tuple[str, ...]:
    """Number the repeats, whatever their case: ECG, ECG-2."""
    taken: dict[str, str] = {}
    for name in names:
        candidate, number = name, 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{name}-{number}"
        taken[candidate.casefold()] = candidate
    return tuple(taken.values())


def _twelve_leads(channels: Sequence[str]) -> tuple[tuple[str, tuple[float, ...]], ...]:
    """The montage that completes a resting ECG whose file leaves out limb leads that follow from I and II."""
    absent = set(STANDARD_LEADS) - set(channels)
    if not absent or not absent <= LIMB_WEIGHTS.keys() - {"I", "II"}:
        return ()
    montage = []
    for lead in dict.fromkeys((*STANDARD_LEADS, *channels)):
        weights = dict(zip(("I", "II"), LIMB_WEIGHTS[lead], strict=True)) if lead in absent else {lead: 1.0}
        montage.append((lead, tuple(weights.get(channel, 0.0) for channel in channels)))
    return tuple(montage)


def _listed(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:20]) + ", ..." * (len(distinct) > 20)
