"""Many analyses at once: sweeps, design, sensitivity and uncertainty, and what they share."""
