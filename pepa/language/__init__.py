"""PEPA as text and as a syntax tree: grammar, parser, checks and printer; and conditions, values and measures."""
