"""A log's format as it is being guessed, with the reason for each guess."""

from dataclasses import dataclass, field
from typing import Any

from hlmb._files.config import build
from hlmb._files.table.format import LogFormat


@dataclass
class Survey:
    settings: dict[str, Any]  # the table [log]
    # The reason for each guess, by its dotted key. A key that `settings` lacks is only in doubt.
    guesses: dict[str, str] = field(default_factory=dict)

    @property
    def format(self) -> LogFormat:
        log_format: LogFormat = build(LogFormat, self.settings, "log")
        return log_format

    def note(self, key: str, value: object) -> None:
        """Write down what needs no checking."""
        table, _, name = key.rpartition(".")
        (self.settings.setdefault(table, {}) if table else self.settings)[name] = value

    def guess(self, key: str, value: object, reason: str) -> None:
        self.note(key, value)
        self.guesses[key] = reason
