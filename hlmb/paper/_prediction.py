"""The six cases in which the paper holds its Gamma prediction of an SNR against the exact one."""

from typing import NamedTuple

from hlmb import NCG


class Prediction(NamedTuple):
    """One step of `transition` from a Gamma prior."""

    transition: NCG
    shape: float
    rate: float

    def divergence(self) -> float:
        return self.transition.prediction_divergence(self.shape, self.rate)


PREDICTIONS = {
    swerling: [Prediction(NCG(delta=delta, rho=0.999, scale=1.0), 10.0, rate) for rate in (0.5, 1.0, 3.0)]
    for swerling, delta in ((1, 1.0), (3, 2.0))
}
