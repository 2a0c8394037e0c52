"""Multi-target tracking from radar and sonar detections, with echo amplitude."""

from hlmb._decibels import from_db, to_db
from hlmb._ncg import NCG

__all__ = [
    "NCG",
    "from_db",
    "to_db",
]
