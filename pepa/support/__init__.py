"""What every stage shares: errors, diagnostics, files, limits, compiled kernels and threads."""
