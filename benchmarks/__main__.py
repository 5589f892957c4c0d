"""Run the benchmarks that are named, or all of the usual ones."""

import importlib
import sys

from benchmarks.measuring import hardware

USUAL = [
    "counter",
    "unbinned",
    "folder",
    "reconstruction",
    "shortening",
    "local_strain",
    "files",
    "ingest",
    "mqtt",
    "planes",
    "footprint",
    "rig_wait",
    "year",
    "fleet_cost",
    "fleet",
]

if unknown := set(sys.argv[1:]) - set(USUAL):
    sys.exit(f"there is no benchmark {', '.join(unknown)}; choose from {', '.join(USUAL)}")
print(hardware())
for name in sys.argv[1:] or USUAL:
    print(flush=True)
    importlib.import_module(f"benchmarks.{name}").main()
