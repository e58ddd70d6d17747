"""Models in the PRISM language, for other tools to check."""
