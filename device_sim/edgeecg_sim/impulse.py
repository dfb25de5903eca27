"""What the heart's timing is made of: impulses that reach the ventricles, and the interludes between them."""

from dataclasses import dataclass, field

P_S, PR_S = 0.105, 0.165  # at 60 bpm and below
ATRIAL_RATE_EXPONENT = 0.3  # P and PR shorten with the atrial cycle to this power
COUPLING_S, COUPLING_EXPONENT = 0.6, 0.7  # an early beat comes this long after, at 60 bpm; it follows RR to this power


@dataclass(frozen=True)
class Finding:
    """The true episode that something belongs to."""

    kind: str
    details: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Impulse:
    """One beat's time and origin.

    The origins are N sinus, P sinus after a pause, B sinus with left bundle branch block, S atrial, A fibrillating or
    fluttering atria, J junctional, V ventricular and Q paced.
    """

    origin: str
    on_s: float  # of its QRS
    rr_s: float  # the interval that shapes its waves: from the beat before, less any pause
    finding: Finding | None = None
    p_s: tuple[float, float] | None = None  # its P wave's onset and end, where they do not follow from RR


@dataclass(frozen=True)
class Interlude:
    """What no beat owns: a `blocked_p` wave, `flutter` waves, `fibrillation` of the ventricles, or `silence`."""

    activity: str
    on_s: float
    end_s: float
    finding: Finding | None = None


def p_span_s(qrs_on_s: float, cycle_s: float) -> tuple[float, float]:
    """The onset and end of the P wave that normal conduction would turn into a QRS at that time."""
    scale = min(cycle_s, 1) ** ATRIAL_RATE_EXPONENT
    on_s = qrs_on_s - PR_S * scale
    return on_s, on_s + P_S * scale


def coupling_s(cycle_s: float) -> float:
    """From a sinus beat to an early one."""
    return float(COUPLING_S * cycle_s**COUPLING_EXPONENT)
