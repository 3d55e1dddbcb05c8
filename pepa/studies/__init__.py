"""Many analyses at once: sweeps, design and sensitivity, and the grids that they share."""
