"""Records a release in releases/VERSION.json, once: `python -m tests.compatibility.freeze`."""

import contextlib
import json
import re
import tempfile
from pathlib import Path

import rbd
from tests.compatibility import recording

RELEASES = Path(__file__).parent / "releases"

# Each bundled model, with the system that stands for it, an input to vary, and a metric that the system has.
SUBJECTS = {
    "battery_storage": ("storage", "energy=4MWh,8MWh", "reliability"),
    "bridge": ("bridge", "repair=4h,10h", "availability"),
    "building_generators": ("two_each", "buildings=4,8", "reliability"),
    "data_hall": ("hall", "sets=4,5", "unavailability"),
    "four_bases": ("small_grid", "set_250.capacity=250kW,300kW", "reliability"),
    "hospital": ("critical_branch", "battery_time=2h,6h", "downtime"),
    "hybrid_plant": ("two_sets", "edg.capacity=500kW,1MW", "reliability"),
    "microgrid": ("fixed_margin", "margin=20kW,40kW", "failures"),
    "priority_buildings": ("base", "n=3,4", "reliability"),
    "redundancy_levels": ("plant", "spares=0:2", "availability"),
    "storage_market": ("storage", "extra=0%,30%", "reliability"),
    "ups_configurations": ("one_line_medium", "repair=4h,8h", "mttff"),
    "ups_lines": ("one_of_two", "repair=4h,8h", "mtbf"),
}
OTHERS = """
examples
examples hybrid_plant
eval bridge.rbd
eval bridge.rbd --at 1d,1yr --set repair=4h
eval building_generators.rbd --metric reliability --metric mttf --bounds --samples 2000 --seed 3
eval hybrid_plant.rbd --system hybrid --metric reliability --metric shed --at 2d --set battery_hours=2h
check bridge.rbd --set repair=100h
formula bridge.rbd --metric unavailability --approx --format latex
formula bridge.rbd --keep repair --wrt repair
formula bridge.rbd --metric mttf --metric reliability --at 1d
importance bridge.rbd --metric point_availability --at 1d
cuts bridge.rbd --at 1d
sensitivity bridge.rbd --metric mtbf --metric mttf
simulate bridge.rbd --runs 400 --horizon 2yr --at 14d --confidence 50% --seed 5
sweep bridge.rbd --vary repair=4h,100h
sweep bridge.rbd --vary repair=4h,10h --metric mtbf --simulate --runs 400
solve bridge.rbd --for repair --between 1h:100h
solve priority_buildings.rbd --for n
solve hospital.rbd --for battery_time
solve redundancy_levels.rbd --for spares --require "plant.availability >= 99.9999 %" --between 0:4
optimize redundancy_levels.rbd --system plant --vary spares=0:2 --vary sides=1,2 --minimize cost --maximize availability --metric cost
size --load 500kW --outage 4h --alpha 0.1
size --load 1MW --outage "weibull(mean = 4 h, shape = 0.5)" --from 99.9% --to 99.99% --storage-availability 99%
"""  # noqa: E501


def command_lines():
    for name, (system, vary, metric) in SUBJECTS.items():
        file, one = f"{name}.rbd", f"{name}.rbd --system {system}"
        yield from _evaluations(file)
        yield f"check {file}" if name != "four_bases" else f"check {one} --system large_grid"
        yield from (f"importance {one}", f"cuts {one} --order 2 --top 1000", f"draw {one} --depth 1")
        yield from (f"formula {one}", f"sensitivity {one} --metric {metric}", f"simulate {one} --runs 100")
        study = f"{one} --vary {vary} --metric {metric}" + " --runs 10" * (name == "microgrid")
        yield f"sweep {study}"
        yield f"diff {file} {one} --set {re.split('[,:]', vary)[0]} --metric {metric}"
    yield from OTHERS.strip().splitlines()


def _evaluations(file):
    """Only for the metrics that have a figure, since a later release may take long to find the others."""
    by_metrics = {}
    for system, summary in recording.run(f"eval {file}")[1]["systems"].items():
        given = [name for name, value in summary.items() if name not in ("at", "notes") and value is not None]
        by_metrics.setdefault(",".join(given), []).append(system)
    return [f"eval {file} --system {','.join(names)} --metric {given}" for given, names in by_metrics.items() if given]


def _with_bounds(value):
    """A figure whose error a note bounds is frozen with that bound."""
    if isinstance(value, list):
        return [_with_bounds(item) for item in value]
    if not isinstance(value, dict):
        return value
    marked = {key: _with_bounds(item) for key, item in value.items()}
    figures = marked["exact"] if "long_run" in value else marked
    for note in value.get("notes", ()):
        if found := re.search(r"the (\w+) of `[^`]*` is \S+ ± (\S+) h", note):
            figures[found[1]] = {"value": figures[found[1]], "within": float(found[2])}
        elif found := re.search(r"The `(\w+)` of .* by at most (\S+) of it", note):
            figures[found[1]] = {"value": figures[found[1]], "within": float(found[2]) * figures[found[1]]}
        elif re.search(r"±|is within|by at most|by up to", note):
            raise NotImplementedError(f"no rule freezes the bound in: {note}")
    return marked


def _compact(value):
    """With 11 digits, and an entry on each line."""
    rounded = json.loads(json.dumps(value), parse_float=lambda text: float(f"{float(text):.11g}"))
    lines = (f"{json.dumps(key)}: {json.dumps(item, separators=(',', ':'))}" for key, item in rounded.items())
    return "{\n" + ",\n".join(lines) + "\n}"


def main():
    results = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        recording.copy_examples()
        for line in command_lines():
            status, answer = recording.run(line)
            if answer is not None:  # A refusal is no promise.
                results[line] = [status, recording.essence(_with_bounds(answer))]
    parts = {"signatures": recording.signatures(), "options": recording.options(), "results": results}
    with (RELEASES / f"{rbd.__version__}.json").open("x") as file:
        file.write("{" + ",\n".join(f'"{name}": {_compact(part)}' for name, part in parts.items()) + "}\n")


if __name__ == "__main__":
    main()
