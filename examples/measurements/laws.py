"""Hold every model to the laws of tests/laws, on random awkward samples.

Each seed gives one case: a law, a model and a sample. By default every model meets each of its laws
once, which takes hours at full depth. A breach is printed with the options that repeat it alone,
and those also print its sample. The exit status is 1 if there is any.
"""

import argparse
import signal
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "laws"))

import laws
import models
import samples


class TooSlow(BaseException):
    """A case ran out of time. It is no Exception, so that nothing takes it for a failed fit."""


def give_up(*_):
    raise TooSlow


def case_for(model, seed, depth):
    """The first of a few seeded samples that has an estimate, or now and then just the first."""
    rng = np.random.default_rng(seed)
    for _ in range(1 if rng.random() < 0.1 else 6):
        kind = str(rng.choice(samples.KINDS))
        sample = samples.draw(kind, seed)
        if not isinstance(laws.fit(model, sample), laws.Answer):
            break
    return kind, laws.Case(model, sample, seed, min(depth, laws.SOME) if model.is_slow else depth)


def run(law, model, seed, options):
    """The outcome of one case."""
    kind, case = "unfitted", None
    try:
        kind, case = case_for(model, seed, options.depth)
        return "held" if law(case) else "no estimate"
    except TooSlow:
        return "too slow"
    except Exception as error:
        crash = "" if isinstance(error, AssertionError) else f"{type(error).__name__}: "
        lines = f"{crash}{error}".splitlines()
        again = f"--model '={model}' --seed {seed} --depth {options.depth} --samples 1"
        print(f"--law {law.__name__} {again}  # {kind}")
        alone = options.samples == 1 and case is not None
        for line in [*lines, case.sample] if alone else [line[:260] for line in lines[:2]]:
            print(f"    {line}", flush=True)
        if len(lines) > 2 and not alone:
            print(f"    and {len(lines) - 2} more")
        return "breached"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, help="the number of cases")
    parser.add_argument("--seed", type=int, default=0, help="the seed of the first case")
    parser.add_argument("--law", choices=list(laws.LAWS), action="append", help="by default, all")
    parser.add_argument("--model", default="", help="part of a model's name, or = and all of it")
    parser.add_argument("--seconds", type=float, default=np.inf, help="start no case after this")
    parser.add_argument("--patience", type=int, default=60, help="the most seconds for one case")
    parser.add_argument(
        "--depth", type=int, choices=range(3), default=laws.ALL, help="estimates, some bounds, all"
    )
    options = parser.parse_args()
    named = [m for m in models.MODELS if options.model == f"={m}" or options.model in str(m)]
    chosen = [laws.LAWS[name] for name in options.law or laws.LAWS]
    pairs = [(law, model) for law in chosen for model in named if law.applies(model)]
    if not pairs:
        parser.error("no law applies to such a model")
    alarm = getattr(signal, "alarm", lambda seconds: None)  # Windows has none, and waits
    if hasattr(signal, "SIGALRM"):
        signal.signal(signal.SIGALRM, give_up)
    order = np.random.default_rng(0).permutation(len(pairs))
    tally, start = Counter(), time.monotonic()
    for seed in range(options.seed, options.seed + (options.samples or len(pairs))):
        if time.monotonic() - start > options.seconds:
            break
        law, model = pairs[order[seed % len(pairs)]]
        alarm(options.patience)
        tally[law.__name__, run(law, model, seed, options)] += 1
        alarm(0)
    outcomes = ["held", "breached", "no estimate", "too slow"]
    print(f"{f'{tally.total()} cases':22}", *(f"{outcome:>12}" for outcome in outcomes))
    for name in (law.__name__ for law in chosen):
        print(f"{name:22}", *(f"{tally[name, outcome]:12}" for outcome in outcomes))
    return int(any(outcome == "breached" for _, outcome in tally))


if __name__ == "__main__":
    sys.exit(main())
