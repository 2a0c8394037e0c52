"""The approximations that keep the recursion fast, and the rule that reports a track."""

from dataclasses import dataclass
from typing import Literal, get_args

from hlmb._models import fields
from hlmb._support import checks

Method = Literal["automatic", "exact", "belief_propagation", "murty"]


@dataclass(frozen=True, kw_only=True)
class Association:
    """How each cluster of competing tracks and detections is solved.

    Attributes:
        method: "automatic" is exact for small clusters and uses belief propagation for large ones. "exact"
            gives way only when pairs × 2^min(tracks, detections) exceeds 2²⁶. "murty" sums ranked hypotheses,
            as the paper does.
        hypotheses: How many "murty" ranks in each cluster.
        iterations: The most that belief propagation takes.
        tolerance: It stops sooner once no probability moves by more than this.
    """

    method: Method = "automatic"
    hypotheses: int = 100
    iterations: int = 200
    tolerance: float = 1e-4

    def __post_init__(self) -> None:
        checks.choice("method", self.method, get_args(Method))
        fields.integer(self, "hypotheses", 1, 1_000_000)
        fields.integer(self, "iterations", 1, 1_000_000)
        fields.number(self, "tolerance", at_least=0, at_most=1)


@dataclass(frozen=True, kw_only=True)
class Pruning:
    """What the filter forgets after each scan.

    Attributes:
        existence: A track less likely than this is dropped, or never started. Without amplitudes all new
            tracks are equally likely, so the bar is lowered, if need be, to half their existence.
        weight: A Gaussian lighter than this share of its track's heaviest is dropped.
        merge_distance: Gaussians within this many standard deviations of a heavier one merge with it.
        components: The most Gaussians that a track keeps in each motion mode.
    """

    existence: float = 1e-2
    weight: float = 1e-3
    merge_distance: float = 2.0
    components: int = 8

    def __post_init__(self) -> None:
        fields.number(self, "existence", at_least=1e-12, below=1)
        fields.number(self, "weight", at_least=0, below=1)
        fields.number(self, "merge_distance", at_least=0)
        fields.integer(self, "components", 1, 1000)


@dataclass(frozen=True, kw_only=True)
class Extraction:
    """When a track is reported.

    Attributes:
        confirm: It is reported once its existence probability reaches this...
        drop: ...and until that falls below this. If None, a fifth of `confirm`.
        separation: It waits while a reported track lies nearer than this, m. Give the length of the largest
            target if a sensor can split one into several detections. Reported tracks may pass closer.
    """

    confirm: float = 0.5
    drop: float | None = None
    separation: float = 0.0

    def __post_init__(self) -> None:
        fields.number(self, "confirm", above=0, at_most=1)
        fields.optional_number(self, "drop", at_least=0, at_most=self.confirm)
        fields.number(self, "separation", at_least=0)
