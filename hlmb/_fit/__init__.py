"""Settings estimated from a log. `hlmb init` only writes them down."""
