"""The approximations that keep the recursion fast, and the rule that reports a track."""

from dataclasses import dataclass
from typing import Literal, get_args

from hlmb._core import check_extraction, default
from hlmb._models import fields
from hlmb._support import checks

Method = Literal["automatic", "exact", "belief_propagation", "murty"]


@dataclass(frozen=True, kw_only=True)
class Association:
    """How each cluster of competing tracks and detections is solved.

    Attributes:
        method: "automatic" is exact for narrow clusters, however long, and uses belief propagation for wide
            ones. "exact" gives way only when pairs × 2^width exceeds 2²⁶, where the width is the number of
            detections in contention at once. "murty" sums ranked hypotheses, as the paper does.
        hypotheses: How many "murty" ranks in each cluster.
        iterations: The most that belief propagation takes.
        tolerance: It stops sooner once no probability moves by more than this.
    """

    method: Method = "automatic"
    hypotheses: int = int(default("Association.hypotheses"))
    iterations: int = int(default("Association.iterations"))
    tolerance: float = default("Association.tolerance")

    def __post_init__(self) -> None:
        checks.choice("method", self.method, get_args(Method))
        fields.integers(self, "Association", "hypotheses", "iterations")
        fields.numbers(self, "Association", "tolerance")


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

    existence: float = default("Pruning.existence")
    weight: float = default("Pruning.weight")
    merge_distance: float = default("Pruning.merge_distance")
    components: int = int(default("Pruning.components"))

    def __post_init__(self) -> None:
        fields.numbers(self, "Pruning", "existence", "weight", "merge_distance")
        fields.integers(self, "Pruning", "components")


@dataclass(frozen=True, kw_only=True)
class Extraction:
    """When a track is reported.

    Attributes:
        confirm: It is reported once its existence probability reaches this...
        drop: ...and until that falls below this. If None, a fifth of `confirm`.
        separation: It waits while a reported track lies nearer than this, m. Give the length of the largest
            target if a sensor can split one into several detections. Reported tracks may pass closer.
    """

    confirm: float = default("Extraction.confirm")
    drop: float | None = None
    separation: float = default("Extraction.separation")

    def __post_init__(self) -> None:
        fields.numbers(self, "Extraction", "confirm", "separation")
        if self.drop is not None:
            fields.store(self, "drop", checks.number("drop", self.drop))
        check_extraction(self)
