"""Time lifecens against its peers, and check that they give the same answers.

pip install -e ".[benchmark]"
python tests/benchmarks/speed.py                  prints all tables
python tests/benchmarks/speed.py answers peers    some of them
python tests/benchmarks/speed.py --docs           also rewrites them in docs/speed.md
"""

import argparse
import os
import sys
from importlib import metadata
from pathlib import Path

from answers import answers
from fits import peers
from models import models
from overheads import overheads
from own import own

sys.path.insert(0, str(Path(__file__).parents[2] / "examples" / "measurements"))
from pages import markdown, rewrite

PARTS = {part.__name__: part for part in (answers, peers, models, own, overheads)}
PACKAGES = ("numpy", "scipy", "pandas", "lifelines", "reliability", "surpyval", "predictr")


def main():
    import pandas as pd

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(PARTS))
    parser.add_argument("--docs", action="store_true", help="rewrite the tables in docs/speed.md")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"a part must be one of {', '.join(PARTS)}; got {unknown[0]}")
    # The contestants' processes inherit these. Idle BLAS threads would count as CPU time.
    os.environ.update(MPLBACKEND="Agg", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    versions = ", ".join(f"{package} {metadata.version(package)}" for package in PACKAGES)
    versions = f"Python {sys.version.split()[0]}, {versions}."
    print(versions)
    for name in arguments.parts or PARTS:
        table = markdown(pd.DataFrame(PARTS[name]()))
        print(f"\n{table}", flush=True)
        if arguments.docs:
            rewrite("speed.md", {name: table, "versions": versions})


if __name__ == "__main__":
    main()
