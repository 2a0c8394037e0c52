"""Keeps old pickles loading. A pickle names the private module that defines each class or function in it.

When the definition of a public name moves, its former module goes into this table, and stays for ever.
"""

import sys

# Each former module, and the one that now holds its public names. `import hlmb` loads all of the latter.
MOVED = {
    "hlmb._build_info": "hlmb._support.build_info",
    "hlmb._decibels": "hlmb._amplitude.decibels",
    "hlmb._files.format": "hlmb._files.table.format",
    "hlmb._include": "hlmb._support.build_info",
    "hlmb._k_best": "hlmb._assignment.k_best",
    "hlmb._marginals": "hlmb._assignment.marginals",
    "hlmb._ncg": "hlmb._amplitude.ncg",
    "hlmb._table": "hlmb._tracking.table",
    "hlmb._tracker": "hlmb._tracking.tracker",
}


def register() -> None:
    sys.modules.update({former: sys.modules[present] for former, present in MOVED.items()})
