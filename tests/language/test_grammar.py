import random

import pytest
from lark import Lark

import pepa
from pepa.language import grammar

PLAIN = Lark.open("grammar.lark", grammar.__file__, parser="lalr", lexer="basic", start=["statement", "unparsed"])
PIECES = [*"aP_é'1.eE+-*/<>=!|&:;,(){}[]%#\" \n\t", "//", "/*", "*/", "{-", "-}", "1e-3", "infty"]


@pytest.mark.parametrize("seed", range(5))
def test_tokens_are_those_of_larks_own_lexer(seed):
    draw = random.Random(seed)
    for _ in range(400):
        text = "".join(draw.choices(PIECES, k=draw.randrange(25)))
        ours, theirs = grammar.tokens_of(text), PLAIN.lex(text)
        assert [(t.type, t.value, t.start_pos) for t in ours] == [(t.type, t.value, t.start_pos) for t in theirs]


def test_statements_of_one_shape_keep_their_own_names_and_places():
    text = "P = (a, 1).Q; Q = (b, 2).P; P"
    first, second = pepa.parse(text).processes
    assert [(each.body.activity.action, each.body.activity.rate.value) for each in (first, second)] == [
        ("a", 1),
        ("b", 2),
    ]
    assert second.body.then.span.start == text.index("P;")


def test_a_damaged_cache_of_the_grammar_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    grammar._grammar.__wrapped__()
    (kept,) = tmp_path.rglob("grammar.*")
    kept.write_bytes(kept.read_bytes()[:1000])
    for _ in range(2):
        assert [token.type for token in grammar._grammar.__wrapped__().lex("a = 1")] == ["NAME", "EQUAL", "NUMBER"]
    assert kept.stat().st_size > 1000
