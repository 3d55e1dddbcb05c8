"""Many analyses at once: sweeps, design and sensitivity, and the grids and executors that they share."""
