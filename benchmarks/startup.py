"""Where each command's time goes: imports, tracing and compiling, cold and warm.

python benchmarks/startup.py [WORD ...]     only the commands that have one of the words

Threads trace and compile side by side, so the parts can add up to more than the whole.
"""

import builtins
import collections
import contextlib
import io
import json
import shlex
import sys
import time

from harness import empty_cache, machine, run_process

COMMANDS = [
    "data show example:peru",
    "hyperinflation fit example:peru",
    "hyperinflation filter example:peru --params published:peru",
    "hyperinflation equilibria --params published:peru",
    "hyperinflation forecast example:peru --params published:peru",
    "bvar fit example:us --lags 2",
    "bvar forecast example:us --lags 2 --horizon 8 --condition cpi[1:8]=0.5",
    "solve fiscal consolidate_tau_l",
    "solve olg collor",
    "solve borrowing base",
]
_KINDS = {"jaxpr_trace": "tracing", "jaxpr_to_mlir": "tracing", "backend_compile": "compiling"}


def covered(spans: list[tuple[float, float]]) -> float:
    """The length of a union of intervals."""
    total = reach = 0.0
    for start, end in sorted(spans):
        total += max(0, end - max(start, reach))
        reach = max(reach, end)
    return total


def profile(arguments: list[str]) -> None:
    """Run a command in this process, and print the seconds of each part."""
    spans, events, plain_import = collections.defaultdict(list), [], builtins.__import__

    def timed_import(name: str, *rest: object, **named: object) -> object:
        start = time.time()
        try:
            return plain_import(name, *rest, **named)
        finally:
            spans["imports"].append((start, time.time()))

    def record(event: str, start: float, end: float, **_: object) -> None:
        for word, kind in _KINDS.items():
            if word in event:
                spans[kind].append((start, end))

    builtins.__import__ = timed_import
    from lastro.cli import main

    if arguments[0] != "data":
        import jax

        jax.monitoring.register_event_time_span_listener(record)
        jax.monitoring.register_event_listener(lambda event, **_: events.append(event))
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            main([*arguments, "--json"])
        except SystemExit as stop:
            if stop.code:
                raise
    parts = {kind: covered(spans[kind]) for kind in ("imports", "tracing", "compiling")}
    print(json.dumps([parts, sum("cache_misses" in event for event in events)]))


def report(words: list[str]) -> None:
    print(machine())
    helps = [run_process([sys.executable, "-m", "lastro", "--help"]) for _ in range(5)]
    print(f"--help: {min(helps).seconds:.2f} s")
    for command in COMMANDS:
        if words and not set(words) & set(command.split()):
            continue
        print(command)
        with empty_cache() as environment:
            for name in ("cold", "warm"):
                own = [sys.executable, __file__, "--profile", *shlex.split(command)]
                run = run_process(own, environment)
                parts, compiled = json.loads(run.output)
                shares = ", ".join(f"{kind} {seconds:.1f}" for kind, seconds in parts.items())
                print(
                    f"  {name}: {run.seconds:.1f} s ({shares}); {compiled} programs compiled; "
                    f"{run.peak_megabytes:.0f} MB",
                    flush=True,
                )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--profile"]:
        profile(sys.argv[2:])
    else:
        report(sys.argv[1:])
