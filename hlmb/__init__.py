"""Multi-target tracking from radar and sonar detections, with echo amplitude."""

from hlmb import snr, swerling
from hlmb._decibels import from_db, to_db
from hlmb._ncg import NCG
from hlmb._xoshiro import Xoshiro256

__all__ = [
    "NCG",
    "Xoshiro256",
    "from_db",
    "snr",
    "swerling",
    "to_db",
]
