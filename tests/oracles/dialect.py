"""What the Eclipse plug-in rejects, as a check on text."""

import ast
import operator
import re

_NAME = r"[A-Za-z]\w*"
_OPERATIONS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}


def _has_negative_part(rate, definitions):
    parts = []

    def value(node):
        if isinstance(node, str):
            return value(ast.parse(re.sub(_NAME, r"_\g<0>", f"({node})"), mode="eval").body)
        if isinstance(node, ast.BinOp):
            parts.append(_OPERATIONS[type(node.op)](value(node.left), value(node.right)))
            return parts[-1]
        return value(definitions.get(node.id[1:], "1")) if isinstance(node, ast.Name) else node.value

    value(rate)
    return min(parts, default=0) < 0


def objections(text):
    code = re.sub(r"//[^\n]*\n", "", text)
    *definitions, system = (part.strip() for part in code.split(";"))
    patterns = {
        "a sign that it does not know": r"""[^\w\s(),.+*/<>=;|\[\]-]|[^\x00-\x7f]""",
        "a comment with no line end": "//",
        "an exponent": r"\b\d+\.?\d*[eE]",
        "a bare point": r"(?<![\w)])\.\d|(?<![\w.])\d+\.(?!\d)",
        "a whole number in a rate": r"(?<![\w.\[])\d+(?![\d.]|\*infty)",
        "a leading minus": r"[=(,*/+-]\s*-",
        "a passive weight that is not whole": r"(?:\.\d+|[A-Za-z)])\*infty|infty\s*[*/]",
        "`_` or a process named T": r"\b_\b|\bT\b",
        "hiding": r"/\s*<",
        "an empty or cooperating array": r"\[0\]|\]\s*\[|\)\s*\[",
        "an activity of rate 0": r", 0\.0\)",
        "an immediate action": r"(?<![\w.])[a-z]\w*\.|\)\.[a-z]",
        "a wildcard": r"<\*>",
        "tau": r"\btau\b",
    }
    found = [words for words, pattern in patterns.items() if re.search(pattern, code)]
    if not system or re.search(r"[.+]", system):
        found.append("a missing or sequential system equation")
    found += ["a whole number past 2^31" for size in re.findall(r"\[(\d+)\]", code) if int(size) >= 2**31]
    rates, processes = {}, set()
    for definition in definitions:
        name, _, body = (part.strip() for part in definition.partition("="))
        if name[0].isupper():
            processes.add(name)
            found += ["a named cooperation"] * bool(re.search(r"[<|\[]", body))
        else:
            found += ["a rate out of order"] * bool(processes or set(re.findall(_NAME, body)) - set(rates))
            rates[name] = body
    if not found and any(_has_negative_part(rate, rates) for rate in re.findall(r", ([^;]*?)\)\.(?=[A-Z(])", code)):
        found.append("a negative part of a rate")
    return found + [f"{name} is undefined" for name in set(re.findall(r"\b[A-Z]\w*", code)) - processes]
