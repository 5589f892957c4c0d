"""Inject faults into a running service, and check that nothing is lost. It exits with 1 if something is."""

import argparse
import asyncio
import sys
import tempfile
import time
from pathlib import Path

from tests.faults.harness import run_faults
from tests.faults.kinds import CLUSTER_KINDS, KINDS
from tests.faults.mutants import MUTANTS


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.faults", description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kinds", nargs="+", choices=KINDS | CLUSTER_KINDS, metavar="KIND")
    parser.add_argument("--cluster", action="store_true", help="on three primaries with a replica each")
    parser.add_argument("--longest-outage", type=float, default=12, help="in seconds")
    parser.add_argument(
        "--without", nargs="+", choices=MUTANTS, help="run a copy that lacks these safeguards"
    )
    parser.add_argument("--redis-server", dest="binary", help="the bundled server unless given")
    parser.add_argument("--keep", type=Path, help="a new folder in which logs and data stay")
    options, began = vars(parser.parse_args()), time.monotonic()
    with tempfile.TemporaryDirectory(prefix="rainstream-faults-") as temporary:
        report = asyncio.run(run_faults(options.pop("keep") or Path(temporary), **options))
    print(f"\n{report.struck.total()} faults in {time.monotonic() - began:.0f} s")
    for kind, times in sorted(report.struck.items()):
        print(f"{times:5} {kind}")
    print(f"{report.counted:,} samples sent by loggers, {report.played:,} played by rigs")
    print("\n".join(report.problems) or "every count and every signal is exact")
    return bool(report.problems)


if __name__ == "__main__":
    sys.exit(main())
