"""The guard: tests that hold this version to every release. See docs/compatibility.md."""

from pathlib import Path

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
