"""Rates and observations, sent back as ORU^R01."""
