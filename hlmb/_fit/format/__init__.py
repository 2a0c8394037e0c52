"""The steps of `survey`, each of which guesses one part of a log's format."""
