"""The five filters of the paper, set up for its scenario, `hlmb.simulation.crossing`.

Ma, Jing, Dong and Leung, "A Hybrid Labeled Multi-Bernoulli Filter With Amplitude For Tracking Fluctuating
Targets". The command `hlmb paper` repeats its Monte Carlo study.
"""

from hlmb.paper._filters import tracker

__all__ = ["tracker"]
