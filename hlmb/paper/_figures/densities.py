"""The figures of the models: amplitude likelihoods, and the two Gamma approximations of an SNR."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from hlmb import snr, swerling
from hlmb._support.types import Floats
from hlmb._tracking.paper_scene import THRESHOLD
from hlmb.paper._figures import style
from hlmb.paper._published import PREDICTIONS


def amplitudes() -> Figure:
    title = "Amplitude likelihoods at 15 dB, above a threshold of 2"
    figure, (axes,) = style.panels(title, 1, 1, size=(7, 4.2))
    amplitude = np.linspace(THRESHOLD, 22, 400)
    for kind, colour in ((1, style.BLUE), (3, style.RED)):
        density = swerling.density(amplitude, 15, swerling=kind, threshold=THRESHOLD)
        axes.plot(amplitude, density, color=colour, label=f"Swerling {kind}")
        axes.fill_between(amplitude, density, color=colour, alpha=0.1, linewidth=0)
    axes.axvline(THRESHOLD, color=style.GREY, linestyle=":", label="Threshold")
    axes.set(xlabel="Amplitude", ylabel="Density", xlim=(0, 22), ylim=(0, None), xticks=range(0, 23, 2))
    return style.with_legend(figure)


def predicted_snr() -> Figure:
    title = "One NCG step (c = 1, ρ = 0.999) from a Gamma prior of shape 10 and rate β"
    figure, grid = style.panels(title, 2, 3, size=(12, 6.5))
    cases = [(kind, prediction) for kind, row in PREDICTIONS.items() for prediction in row]
    for axes, (kind, prediction) in zip(grid, cases, strict=True):
        transition, shape, rate = prediction
        d = np.linspace(0, 24 / rate + 10, 200)[1:]
        axes.plot(d, _gamma(d, shape, rate), color=style.GREY, label="Prior")
        exact = transition.predicted_density(d, shape, rate)
        axes.plot(d, exact, color=style.BLUE, linewidth=2.5, label="Exact prediction")
        matched = _gamma(d, *map(float, transition.predict(shape, rate)))
        axes.plot(d, matched, color=style.ORANGE, linestyle="--", label="Gamma of the same moments")
        axes.set_title(f"Swerling {kind}, β = {rate:g}")
        axes.text(0.97, 0.9, f"KL = {prediction.divergence():.4f}", transform=axes.transAxes, ha="right")
        axes.set(xlabel="SNR d", ylabel="Density", xlim=(0, d[-1]), ylim=(0, None))
    return style.with_legend(figure)


def posterior_snr(seed: int) -> Figure:
    figure, grid = style.panels("The SNR after one echo of amplitude a", 1, 2, size=(10, 4.2), shared=True)
    shape, rate, d = 10.0, 1.0, np.linspace(0, 35, 300)
    sample = partial(snr.metropolis, threshold=THRESHOLD, proposal_std=4.0, chains=1, samples=50_000)
    for axes, (kind, amplitude) in zip(grid, ((1, 6.9), (3, 10.6)), strict=True):
        chain = sample(shape, rate, amplitude, swerling=kind, keep_samples=True, seed=seed)
        mean, variance = chain.mean.item(), chain.variance.item()
        samples = np.asarray(chain.samples).ravel()
        name = "50,000 Metropolis samples"
        axes.hist(samples, bins=70, range=(0, 35), density=True, color=style.BLUE, alpha=0.35, label=name)
        axes.plot(d, _gamma(d, shape, rate), color=style.GREY, label="Prior, Gamma(10, 1)")
        matched = _gamma(d, mean**2 / variance, mean / variance)
        axes.plot(d, matched, color=style.RED, label="Gamma of the same moments")
        axes.set(title=f"Swerling {kind}, a = {amplitude}", xlabel="SNR d", ylabel="Density", xlim=(0, 35))
        axes.label_outer()
    return style.with_legend(figure)


def _gamma(d: Floats, shape: float, rate: float) -> Floats:
    return np.asarray(stats.gamma.pdf(d, shape, scale=1 / rate))
