"""The server's end of a worker. It is a process, as a thread can't be stopped when an edit makes its job useless."""

from __future__ import annotations

import asyncio
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO

from rbd.lsp.analysis import Analysis

_GRACE = 1.0
"""Seconds for which a useless job may go on: about what a new process would take to start."""


def private_streams() -> tuple[BinaryIO, BinaryIO]:
    """Standard input and output, put out of the reach of any library that prints or reads."""
    streams = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return streams


class WorkerError(Exception):
    """The process ended before its job did."""


class _Process:
    def __init__(self) -> None:
        # With -P no module is taken from the folder of the models.
        self.child = subprocess.Popen(
            [sys.executable, "-P", "-m", "rbd.lsp.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self.is_ready = self.is_idle = False
        self._lines: asyncio.Queue[bytes] = asyncio.Queue()
        threading.Thread(target=self._read, args=(asyncio.get_running_loop(),), daemon=True).start()

    def _read(self, loop: asyncio.AbstractEventLoop) -> None:
        assert self.child.stdout
        with suppress(RuntimeError), self.child:  # The loop may have closed.
            for line in self.child.stdout:
                loop.call_soon_threadsafe(self._lines.put_nowait, line)
            loop.call_soon_threadsafe(self._lines.put_nowait, b"")

    def send(self, job: object) -> None:
        assert self.child.stdin
        self.is_idle = False
        with suppress(OSError, ValueError):  # `finish` then finds that it has ended.
            self.child.stdin.write(json.dumps(job).encode() + b"\n")
            self.child.stdin.flush()

    async def finish(self, take: Callable[[Any], object] = lambda _: None) -> None:
        while not self.is_idle:
            line = await self._lines.get()
            if not line.endswith(b"\n"):
                self._lines.put_nowait(b"")
                raise WorkerError
            if (answer := json.loads(line)) is None:
                self.is_ready = self.is_idle = True
            else:
                take(answer)


class Job:
    """One that is under way or done, with the answers so far."""

    def __init__(self, worker: Worker, name: str, analysis: Analysis, *arguments: object) -> None:
        self.about = (name, analysis, *arguments)
        self.answers: list[Any] = []
        self.has_failed = False
        self.started = asyncio.Event()
        """Set once a process has taken it, or it is dropped."""
        self.task = asyncio.create_task(self._run(worker, name, analysis, *arguments))
        self.task.add_done_callback(lambda _: self.started.set())

    async def _run(self, worker: Worker, name: str, analysis: Analysis, *arguments: object) -> None:
        try:
            await worker.run(name, analysis, *arguments, take=self.answers.append, started=self.started)
        except (WorkerError, OSError):
            self.has_failed = True


class Worker:
    """Runs one job at a time. To drop a job, cancel the task that awaits it."""

    def __init__(self) -> None:
        self._process: _Process | None = None
        self._turn = asyncio.Lock()
        self._latest: Job | None = None

    def latest(self, name: str, analysis: Analysis, *arguments: object) -> Job:
        """Start a job in place of the last, unless it is the same."""
        if self._latest is None or self._latest.about != (name, analysis, *arguments):
            if self._latest:
                self._latest.task.cancel()
            self._latest = Job(self, name, analysis, *arguments)
        return self._latest

    def start(self) -> _Process:
        if self._process is None or self._process.child.poll() is not None:
            self._process = _Process()
        return self._process

    def stop(self) -> None:
        if self._process:
            self._process.child.kill()
        self._process = None

    async def run(
        self,
        job: str,
        analysis: Analysis,
        *arguments: object,
        take: Callable[[Any], object],
        started: asyncio.Event | None = None,
    ) -> None:
        async with self._turn:
            if (process := self.start()).is_ready:
                try:
                    await asyncio.wait_for(process.finish(), _GRACE)
                except (TimeoutError, WorkerError):
                    self.stop()
            process = self.start()
            await process.finish()
            process.send([job, str(analysis.path), dict(analysis.buffers), arguments])
            if started:
                started.set()
            await process.finish(take)
