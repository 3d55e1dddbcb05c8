"""Estimates from simulated events: long streams, replications, and their confidence intervals."""
