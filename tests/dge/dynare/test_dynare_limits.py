"""No file crashes the reader, or takes it past its limits."""

import contextlib
import json
import random
import re
from pathlib import Path

import pytest

import lastro
from dge.dynare import limits
from dge.dynare.model import from_text
from dge.examples import EXAMPLES, example_path
from estimation.errors import InputError, LastroError

HEAD = "var y; varexo e; parameters a;\na = 0.5;\n"
MODEL = "\nmodel; y = a*y(-1) + e; end;\n"


def repeated(line, times):
    return f"@#for i in 1:{times}\n{line}\n@#endfor\n"


TOO_LARGE = {
    "file": "%" + "x" * limits.CHARACTERS,
    "brackets": "a = " + "(" * 5000 + "1" + ")" * 5000 + ";",
    "signs": "a = " + "-" * 5000 + "1;",
    "calls": "a = " + "exp(" * 5000 + "1" + ")" * 5000 + ";",
    "macro brackets": "@#define x = " + "[" * 5000 + "]" * 5000,
    "macro sum": "@#define x = " + "1+" * 5000 + "1",
    "macro blocks": "@#if 1\n" * 5000 + "@#endif\n" * 5000,
    "macro recursion": "@#define f(x) = f(x) + 1\n@{f(1)}",
    "macro doubling": "@#define f(x) = x < 1 || (f(x-1) && f(x-1))\n@{f(40)}",
    "range": "@#define x = 1:1e15",
    "product": "@#define x = (1:10)^30",
    "text": '@#define x = "ab"\n' + repeated("@#define x = x + x", 99),
    "shared lists": "@#define x = [1]\n" + repeated("@#define x = [x, x]", 99),
    "deep list": "@#define x = [1]\n" + repeated("@#define x = [x]", 999),
    "empty loops": repeated(repeated(repeated("", 9999), 9999), 9999),
    "long output": repeated("%" + "x" * 9999, 9999),
    "names": "var\n" + repeated("x@{i}", 9999) + ";",
    "lead": "model; y = y(+99999); end;",
    "steady states": repeated("steady;", 999),
    "matrix": "x = ones(1e5, 1e5);\na = x(1);",
    "matrix product": "x = a*ones(300);\n" + repeated("x = x*x;", 9),
    "nested indices": "x = 1;\nh = " + "x(" * 40 + "1" + ",1)" * 40 + ";",
    "differences": "model; y = "
    + "diff(exp(" * 45
    + "y"
    + "))" * 45
    + "*\n"
    + repeated("diff(y^@{i}) +", 9999)
    + "0; end;",
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_a_file_past_a_limit_is_refused(name, bounded, monkeypatch):
    monkeypatch.setattr(limits, "MACRO_STEPS", limits.MACRO_STEPS // 10)
    monkeypatch.setattr(limits, "OPERATIONS", limits.OPERATIONS // 20)
    with pytest.raises(InputError, match=r"model\.mod.*(the limit is|at most) \d"):
        from_text(HEAD + TOO_LARGE[name] + MODEL)


def test_nesting_up_to_the_limit_is_read():
    depth = limits.NESTING - 1
    model = from_text(HEAD + "a = " + "1*(" * depth + "0.25" + ")" * depth + ";" + MODEL)
    assert model.parameters["a"].default == 0.25


TRAPS = json.loads(Path(__file__).with_name("traps.json").read_text())
SEEDS = [case["mod"] for case in TRAPS.values()] + [example_path(n).read_text() for n in EXAMPLES]
PIECES = [re.findall(r"\w+|\s+|.", text) for text in SEEDS]
ODD = [*"'\"$%[](){};:,=^@#\\\n\0é", "1e999", "nan", "-1", "0", "99999999999", "/*", "...", "[]"]


def mutated(rng):
    pieces = list(rng.choice(PIECES))
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, other = rng.randrange(len(pieces)), rng.choice(PIECES)
        start = rng.randrange(len(other))
        new = [
            [],
            [rng.choice(ODD)],
            [rng.choice(pieces)],
            other[start : start + rng.randrange(20)],
        ]
        pieces[at : at + rng.randrange(2)] = rng.choice(new)
    return "".join(pieces)


@pytest.mark.parametrize("seed", range(3))
def test_a_damaged_file_is_solved_or_refused_by_name(seed, bounded):
    rng, read = random.Random(seed), 0
    for _ in range(700):
        text = mutated(rng)
        try:
            model = from_text(text)
        except InputError as error:
            assert "model.mod" in str(error) and len(str(error)) < 1000, text
            continue
        read += 1
        if read <= 40:
            with contextlib.suppress(LastroError):
                lastro.solve(model)
    assert read > 40
