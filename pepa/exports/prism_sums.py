"""Long sums in the PRISM language."""


def balanced_sum(terms: list[str]) -> str:
    """Bracketed as a balanced tree, since checkers parse a sum by recursion."""
    if len(terms) <= 8:
        return terms[0] if len(terms) == 1 else f"({' + '.join(terms) or 0})"
    return f"({balanced_sum(terms[: len(terms) // 2])} + {balanced_sum(terms[len(terms) // 2 :])})"
