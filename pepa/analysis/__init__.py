"""One module for each question that can be asked of a model or a spec."""
