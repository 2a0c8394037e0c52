"""The paper's figures. They are built without pyplot, so they need no display and touch no global state."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from matplotlib.figure import Figure

from hlmb.paper._figures import densities, means, one_run
from hlmb.paper._study import CONJUGATE_CASES, PAPER_CASES, Case, Summary, run_cases
from hlmb.studies import trial_seeds


def draw(results: Mapping[Case, Summary], *, seed: int, folder: Path) -> list[Path]:
    """Write every figure of the study of this seed as a PNG file."""
    paths = []
    for name, figure in _figures(results, seed):
        paths.append(folder / f"{name}.png")
        figure.savefig(paths[-1], dpi=130)
    return paths


def _figures(results: Mapping[Case, Summary], seed: int) -> Iterator[tuple[str, Figure]]:
    yield "amplitude_densities", densities.amplitudes()
    yield "snr_predicted", densities.predicted_snr()
    yield "snr_posterior", densities.posterior_snr(seed)

    (first_seed,) = trial_seeds(1, seed=seed)
    runs = run_cases(PAPER_CASES + CONJUGATE_CASES[:2], first_seed)
    yield "truth", one_run.truth(runs[PAPER_CASES[0]].scene)
    yield "tracks", one_run.tracks(runs)
    yield "snr_estimates", one_run.snr_estimates(runs)

    yield "ospa_swerling1", means.ospa(results, swerling=1)
    yield "ospa_swerling3", means.ospa(results, swerling=3)
    yield "snr_rmse", means.snr_rmse(results)
    yield "cardinality", means.cardinality(results)
