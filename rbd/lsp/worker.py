"""The process that runs the jobs of `figures`. A job is a line of JSON, and so is each answer; `null` follows the last.

The first `null` says that it is ready.
"""

from __future__ import annotations

import gc
import json
import os
import queue
import sys
import threading
from pathlib import Path
from typing import BinaryIO

from rbd.lsp.analysis import Analysis
from rbd.lsp.figures import JOBS
from rbd.lsp.workers import private_streams


def _read(stream: BinaryIO, jobs: queue.SimpleQueue[bytes]) -> None:
    for line in stream:
        jobs.put(line)
    os._exit(0)  # The server is gone, so the job under way is of no use.


def main() -> None:
    stdin, stdout = private_streams()
    gc.set_threshold(200_000, 20, 100)
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read, args=(stdin, jobs), daemon=True).start()
    if sys.platform != "win32":
        os.nice(5)

    def send(answer: object) -> None:
        stdout.write(json.dumps(answer).encode() + b"\n")
        stdout.flush()

    while True:
        send(None)
        name, path, buffers, arguments = json.loads(jobs.get())
        for answer in JOBS[name](Analysis(Path(path), buffers), *arguments):
            send(answer)


if __name__ == "__main__":
    main()
