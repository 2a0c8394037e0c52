"""Settings guessed from a log. `hlmb init` writes them down."""
