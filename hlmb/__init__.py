"""Multi-target tracking from radar and sonar detections, with echo amplitude."""

from hlmb import snr, swerling
from hlmb._decibels import from_db, to_db
from hlmb._ncg import NCG
from hlmb._xoshiro import Xoshiro256
from hlmb.files._format import LogFormat
from hlmb.files._log import Log, read_log, stream_log

__all__ = [
    "NCG",
    "Log",
    "LogFormat",
    "Xoshiro256",
    "from_db",
    "read_log",
    "snr",
    "stream_log",
    "swerling",
    "to_db",
]
