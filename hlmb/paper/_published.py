"""What the paper reports: its three tables, by Swerling type and filter, and its cases of SNR prediction."""

from typing import Literal, NamedTuple

from hlmb._amplitude.ncg import NCG

Swerling = Literal[1, 3]
MODELS: tuple[Swerling, ...] = (1, 3)


class Errors(NamedTuple):
    """Means over the scans: labelled OSPA and its parts in metres, and the SNR's RMSE in dB."""

    ospa: float
    localisation: float
    labelling: float
    cardinality: float
    snr_rmse: float | None


ERRORS: dict[Swerling, dict[str, Errors]] = {
    1: {
        "GM-LMB": Errors(31.07, 19.09, 9.95, 2.02, None),
        "GM-LMB-K": Errors(20.96, 19.27, 1.13, 0.57, None),
        "GM-LMB-M": Errors(29.13, 17.76, 10.16, 1.21, None),
        "GM/SMC-HLMB": Errors(20.44, 17.38, 1.19, 1.87, 2.27),
        "GM/G-HLMB": Errors(21.78, 18.35, 1.37, 2.06, 1.79),
    },
    3: {
        "GM-LMB": Errors(30.04, 18.66, 9.62, 1.76, None),
        "GM-LMB-K": Errors(19.84, 18.74, 0.67, 0.43, None),
        "GM-LMB-M": Errors(28.38, 17.69, 10.23, 0.46, None),
        "GM/SMC-HLMB": Errors(18.81, 17.75, 0.63, 0.43, 1.46),
        "GM/G-HLMB": Errors(19.44, 18.38, 0.63, 0.43, 1.27),
    },
}

RELATIVE_TIME: dict[Swerling, dict[str, float]] = {
    1: {"GM-LMB": 1.0, "GM-LMB-K": 1.20, "GM-LMB-M": 0.90, "GM/SMC-HLMB": 3.17, "GM/G-HLMB": 1.59},
    3: {"GM-LMB": 1.0, "GM-LMB-K": 1.19, "GM-LMB-M": 1.14, "GM/SMC-HLMB": 2.47, "GM/G-HLMB": 1.39},
}


class Prediction(NamedTuple):
    """One step of `transition` from a Gamma prior."""

    transition: NCG
    shape: float
    rate: float

    def divergence(self) -> float:
        return self.transition.prediction_divergence(self.shape, self.rate)


# The six cases in which the paper holds its Gamma prediction of an SNR against the exact one.
PREDICTIONS = {
    swerling: [Prediction(NCG(delta=delta, rho=0.999, scale=1.0), 10.0, rate) for rate in (0.5, 1.0, 3.0)]
    for swerling, delta in ((1, 1.0), (3, 2.0))
}

# The paper's bound on the divergence of the Gamma prediction from the exact one.
DIVERGENCE_BOUND = 0.02
