"""Episodes as people read them: what each kind is called, and how grave it is."""

from collections.abc import Iterable

from edgeecg.model.results import Episode
from edgeecg.model.wording import printable

GRAVE_KINDS = ("asystole", "vf", "vt", "av_block", "pause")  # the gravest first
_ORDER = (*GRAVE_KINDS, "af", "atrial_flutter", "svt", "st_elevation", "st_depression")

# (name where room is short, full title). Any other kind is read as it is spelt.
_WORDS = {
    "af": ("AF", "Atrial fibrillation"),
    "vf": ("VF", "Ventricular fibrillation"),
    "vt": ("VT", "Ventricular tachycardia"),
    "svt": ("SVT", "Supraventricular tachycardia"),
    "av_block": ("AV block", "AV block"),
    "st_depression": ("ST depression", "ST depression"),
    "st_elevation": ("ST elevation", "ST elevation"),
    "twa": ("T-wave alternans", "T-wave alternans"),
    "paced": ("paced", "Paced rhythm"),
    "noise": ("noise", "Unusable signal"),
    "undetermined": ("undetermined", "Undetermined rhythm"),
    "unexplained": ("unexplained", "Unexplained long interval"),
}
_DEGREES = {2: "second degree", 3: "third degree"}


def kind_name(kind: str) -> str:
    """Short, and fit for the middle of a sentence."""
    return _WORDS[kind][0] if kind in _WORDS else kind.replace("_", " ")


def kind_title(kind: str, *, short: bool = False) -> str:
    words = _WORDS[kind][1] if kind in _WORDS and not short else kind_name(kind)
    return words[:1].upper() + words[1:]


def by_gravity(kinds: Iterable[str]) -> list[str]:
    """The gravest first. Kinds with no rank follow, in the order given."""
    return sorted(kinds, key=lambda kind: _ORDER.index(kind) if kind in _ORDER else len(_ORDER))


def may_be_asystole(episode: Episode) -> bool:
    """Whether it is a silence that cannot be told from a lost signal."""
    return bool(episode.details.get("may_be_asystole")) or episode.details.get("verdict") == "flat"


def particulars(episode: Episode) -> list[str]:
    """What its kind alone does not say: the degree of a block, the lead and size of an ST shift, a reason."""
    details, words = episode.details, []
    if isinstance(degree := details.get("degree"), int) and degree in _DEGREES:
        words.append(_DEGREES[degree])
    words += [printable(str(details[name])) for name in ("pattern", "lead", "reason") if name in details]
    if episode.kind.startswith("st_") and isinstance(peak_uv := details.get("peak_uv"), float):
        words.append(f"{peak_uv:+.0f} µV")
    if may_be_asystole(episode):
        words.append("asystole or a lost signal")
    return words


def rate_text(episode: Episode) -> str:
    """Empty if it has no rate."""
    rate_bpm = episode.details.get("heart_rate_bpm")
    return f"{rate_bpm:.0f} bpm" if isinstance(rate_bpm, int | float) else ""
