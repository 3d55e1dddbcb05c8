"""The command line, and what people look at: plots and the report. No mathematics."""
