"""Work built on both sides: cross-checks, sweeps, searches, fitting, plots and reports."""
