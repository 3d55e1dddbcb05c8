"""The command line: arguments in, text out, and exit statuses. No mathematics."""
