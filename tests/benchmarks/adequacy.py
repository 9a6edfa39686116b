"""The IEEE Reliability Test System beside gen_adequacy: python -m tests.benchmarks.adequacy --peers PYTHON

That Python has gen_adequacy, which also gives the hourly loads. Times are the least CPU time of several runs.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rbd
from tests.support.supplies import ieee_test_system

RUNS = 9
PEER = f"""
import json, sys, time
from gen_adequacy import ieee_rts
areas, times = int(sys.argv[1]), []
for _ in range({RUNS}):
    system = ieee_rts(areas=areas)
    start = time.process_time()
    hours, power = system.lole(), system.epns()
    times.append(time.process_time() - start)
print(json.dumps([min(times), hours, power, ieee_rts().load_profile.tolist()]))
"""


def computing(path):
    """From a model that has just been read to the hours short and the mean MW unserved."""
    times = []
    for _ in range(RUNS):
        system = rbd.load(path)["s"]
        start = time.process_time()
        hours, power = system.unavailability * 8736, system.unserved_energy / 8760e3
        times.append(time.process_time() - start)
    return min(times), hours, power


def command(path):
    times = []
    for _ in range(RUNS // 2):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        asked = ["eval", str(path), "--metric", "downtime", "--metric", "unserved_energy"]
        subprocess.run([sys.executable, "-m", "rbd", *asked], check=True, capture_output=True)
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return min(times)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", required=True)
    peers = parser.parse_args().peers
    with tempfile.TemporaryDirectory() as folder:
        loads, model = Path(folder, "load.csv"), Path(folder, "model.rbd")
        model.write_text("block a { capacity = 1 MW, mttf = 900 h, mttr = 9 h }\nsystem s = supply(a, load = 1 MW)")
        one_unit = command(model)
        for areas in (1, 3):
            run = subprocess.run([peers, "-c", PEER, str(areas)], check=True, capture_output=True)
            *theirs, megawatts = json.loads(run.stdout)
            loads.write_text("load (MW)\n" + "".join(f"{load:.9g}\n" for load in megawatts))
            model.write_text(ieee_test_system(loads, areas))
            print(f"{areas} x 32 units; the command takes {command(model) / one_unit:.2f} times one unit's")
            for name, (seconds, hours, power) in (("rbd", computing(model)), ("gen_adequacy", theirs)):
                print(f"  {name:13}{1000 * seconds:6.1f} ms {hours:14.8g} h short {8736 * power:14.8g} MWh")
