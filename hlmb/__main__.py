"""`python -m hlmb` is the `hlmb` command."""

import sys

from hlmb.cli import main

if __name__ == "__main__":
    sys.exit(main())
