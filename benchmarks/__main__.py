"""Run the benchmarks that are named, or all of the usual ones."""

import subprocess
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
    # A process of its own, so that no benchmark's memory counts against the next.
    subprocess.run([sys.executable, "-c", f"from benchmarks.{name} import main; main()"], check=True)
