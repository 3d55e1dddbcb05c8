"""What every stage shares: errors, diagnostics, files, quantities, limits, kernels, threads and workers."""
