"""How long the language server's errors take to follow an edit to a 500-line file, from the client's side."""

import asyncio
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

from lsprotocol import types

from tests.support.editor import CAPABILITIES, SERVER, File

TARGET = 0.2


def site():
    lines = ['import "std:generators"', "param repair = 8 h"]
    for n in range(70):
        lines += [
            f'type module_{n} "UPS module" {{ mtbf = {40_000 + n} h, mttr = repair, cost = 180_000 }}',
            f'block feed_{n} "Utility" {{ rate = 2 / yr, mttr = {90 + n} min }}',
            f'block board_{n} "Switchboard" {{ rate = 0.004 / yr, mttr = 3 * repair }}',
            f"block source_{n} = standby(feed_{n}, 2 * well_maintained, switch = 99.9 %)",
            f"block ups_{n} = kofn(3, 4 * module_{n})",
            f"system hall_{n} = network {{ in -> source_{n} -> board_{n} -> ups_{n} -> out, board_{n} -> out }}",
            f"require hall_{n}.availability >= 99 %",
        ]
    return "\n".join(lines + ["#"] * (500 - len(lines))) + "\n"


def cpu_seconds(pid):
    """Of a process's own threads, on Linux. Unlike the delay, this holds on a busy machine."""
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


async def main(folder):
    client = await SERVER.start()
    await client.initialize_session(types.InitializeParams(CAPABILITIES))
    file = File(client, Path(folder, "site.rbd"), site())
    await file.verdicts()
    right = "4 * module_35)"
    cases = {"an unknown name": "4 * modul_35)", "a syntax error": "4 * * module_35)"}
    times = {case: [] for case in (*cases, "the mend")}
    used = (lambda: cpu_seconds(client._server.pid)) if sys.platform == "linux" else lambda: float("nan")
    before = used()
    for _ in range(15):
        for case, wrong in cases.items():
            for name, old, new, errors in ((case, right, wrong, 1), ("the mend", wrong, right, 0)):
                start = time.perf_counter()
                file.replace(old, new)
                await client.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
                times[name].append(time.perf_counter() - start)
                assert len(client.diagnostics[file.uri]) == errors
                await asyncio.sleep(0.25)  # So that the next edit comes while the requirements are being checked.
    print(f"the server's CPU time for an edit: {(used() - before) / 60 * 1000:.0f} ms")
    await client.shutdown_session()
    await client.stop()
    for case, taken in times.items():
        print(f"{case:16} median {statistics.median(taken) * 1000:4.0f} ms, longest {max(taken) * 1000:4.0f} ms")
    return all(statistics.median(taken) < TARGET for taken in times.values())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        raise SystemExit(0 if asyncio.run(main(scratch)) else 1)
