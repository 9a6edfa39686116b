"""Chromium, driven over its debugging pipe with real keys and clicks."""

import json
import os
import select
import shutil
import subprocess

PROGRAM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")

_FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --window-size=1300,1000 --remote-debugging-pipe"""
_KEYS = {"Tab": 9, "Enter": 13, " ": 32, "End": 35, "Home": 36, "ArrowLeft": 37, "ArrowRight": 39, "ArrowDown": 40}


class Browser:
    def __init__(self, folder):
        (commands, self._commands), (self._answers, answers) = os.pipe(), os.pipe()

        def connect():
            first, second = (os.dup2(each, spare) for each, spare in ((commands, 200), (answers, 201)))
            os.dup2(first, 3)
            os.dup2(second, 4)

        flags = [*_FLAGS.split(), f"--user-data-dir={folder / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self._process = subprocess.Popen([PROGRAM, *flags], preexec_fn=connect, close_fds=False, **quiet)
        os.close(commands)
        os.close(answers)
        self._folder, self._unread, self._sent, self._session, self.events = folder, b"", 0, {}, []
        target = self.send("Target.createTarget", url="about:blank")["targetId"]
        self._session = self.send("Target.attachToTarget", targetId=target, flatten=True)
        for domain in ("Page", "Runtime", "Network"):
            self.send(f"{domain}.enable")

    def close(self):
        self._process.terminate()
        self._process.wait()
        os.close(self._commands)
        os.close(self._answers)

    def send(self, method, **params):
        self._sent += 1
        message = {"id": self._sent, "method": method, "params": params, **self._session}
        os.write(self._commands, json.dumps(message).encode() + b"\0")
        while (answer := self._read()).get("id") != self._sent:
            pass
        return answer["result"]

    def _read(self):
        while b"\0" not in self._unread:
            assert select.select([self._answers], [], [], 120)[0], "Chromium doesn't answer"
            more = os.read(self._answers, 1 << 20)
            assert more, "Chromium has ended"
            self._unread += more
        message, _, self._unread = self._unread.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def open(self, html):
        path = self._folder / f"page{self._sent}.html"
        path.write_text(html, encoding="utf-8")
        self.events.clear()
        self.send("Page.navigate", url=path.as_uri())
        while not self.seen("Page.loadEventFired"):
            self._read()

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def value(self, expression):
        answer = self.send("Runtime.evaluate", expression=expression, returnByValue=True)
        assert not answer.get("exceptionDetails"), answer
        assert not self.seen("Runtime.exceptionThrown")
        return answer["result"].get("value")

    def each(self, selector, expression="each.textContent"):
        return self.value(f"[...document.querySelectorAll({json.dumps(selector)})].map(each => {expression})")

    def press(self, *keys, on=None):
        if on:
            assert self.each(on, "each.focus()")
        for key in keys:
            text = {"text": "\r" if key == "Enter" else key} if key in ("Enter", " ") else {}
            self.send("Input.dispatchKeyEvent", type="keyDown", key=key, windowsVirtualKeyCode=_KEYS[key], **text)
            self.send("Input.dispatchKeyEvent", type="keyUp", key=key, windowsVirtualKeyCode=_KEYS[key])

    def point(self, selector, *, click=True):
        self.each(selector, "each.scrollIntoView({block: 'end'})")
        box = self.each(selector, "each.getBoundingClientRect().toJSON()")[-1]
        place = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        self.send("Input.dispatchMouseEvent", type="mouseMoved", **place)
        for kind in ("mousePressed", "mouseReleased") * click:
            self.send("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)
