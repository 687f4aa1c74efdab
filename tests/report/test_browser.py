"""The report as a reader sees it: in headless Chromium, opened from the disk."""

import itertools
import json
import os
import re
import shutil
import subprocess
import threading

import pytest

from bayespop.cli import main

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(CHROMIUM is None, reason="no chromium on PATH"),
]

PHONE, DESKTOP = 360, 1280
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--remote-debugging-pipe",
]
MEASURE = """(async () => {
  document.querySelectorAll("details").forEach(folded => { folded.open = true; });
  const decodes = image => image.decode().then(() => image.naturalWidth > 0, () => false);
  const images = await Promise.all([...document.images].map(decodes));
  const top = element => element.getBoundingClientRect().top;
  const parts = [...document.querySelectorAll("p, h2, table, img")].sort((a, b) => top(a) - top(b));
  return {
    images,
    width: document.documentElement.scrollWidth,
    first: {text: parts[0].innerText, top: top(parts[0])},
    headings: parts.filter(part => part.tagName == "H2").map(part => part.innerText),
    text: document.body.innerText,
  };
})()"""


class Browser:
    """Just enough of the DevTools protocol: JSON messages, each ended by a zero byte."""

    def __init__(self, process):
        self.process, self.numbers, self.events = process, itertools.count(1), []

    def receive(self):
        message = bytearray()
        while (byte := self.process.stdout.read(1)) != b"\0":
            assert byte, "Chromium has stopped."
            message += byte
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, session=None, **params):
        request = {"id": next(self.numbers), "method": method, "params": params}
        request |= {"sessionId": session} if session else {}
        self.process.stdin.write(json.dumps(request).encode() + b"\0")
        self.process.stdin.flush()
        while (reply := self.receive()).get("id") != request["id"]:
            pass
        assert "error" not in reply, reply
        return reply["result"]

    def seen(self, method, session):
        wanted = (method, session)
        return [e["params"] for e in self.events if (e.get("method"), e.get("sessionId")) == wanted]

    def look(self, file, width):
        """What MEASURE finds in a new tab, and under "requests" all else that the page fetched."""
        tab = self.call("Target.createTarget", url="about:blank")
        session = self.call("Target.attachToTarget", flatten=True, **tab)["sessionId"]
        screen = {"width": width, "height": 700, "deviceScaleFactor": 1, "mobile": width == PHONE}
        self.call("Emulation.setDeviceMetricsOverride", session, **screen)
        self.call("Network.enable", session)
        self.call("Page.enable", session)
        self.call("Page.setLifecycleEventsEnabled", session, enabled=True)
        loader = self.call("Page.navigate", session, url=file.as_uri())["loaderId"]
        while not any(
            (event["name"], event["loaderId"]) == ("load", loader)
            for event in self.seen("Page.lifecycleEvent", session)
        ):
            self.receive()
        options = {"expression": MEASURE, "awaitPromise": True, "returnByValue": True}
        found = self.call("Runtime.evaluate", session, **options)["result"]["value"]
        urls = [e["request"]["url"] for e in self.seen("Network.requestWillBeSent", session)]
        others = [url for url in urls if url != file.as_uri() and not url.startswith("data:")]
        return found | {"requests": others}


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    flags = [*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # it refuses to start as root otherwise
    # Chromium listens on descriptor 3 and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >&2', "sh", CHROMIUM, *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        watchdog = threading.Timer(600, process.kill)
        watchdog.start()
        yield Browser(process)
        process.terminate()
        process.wait()
        watchdog.cancel()


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    # A long name with no spaces, as in the repeating command, must wrap on a phone.
    out = tmp_path_factory.mktemp("report") / ("results" * 12)
    assert main(["demo", "--models", "binomial,beta-binomial", "--out", str(out)]) == 0
    return out


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_the_report_reads_offline(browser, results, width):
    page = browser.look(results / "report.html", width)
    saved = json.loads((results / "results.json").read_text(encoding="utf-8"))
    assert saved["verdict"].startswith(page["first"]["text"])
    assert saved["verdict"] in " ".join(page["text"].split())
    assert page["first"]["top"] < 200
    order = "The models.*The data as read.*Ranking.*Predictive checks"
    order += ".*Parameters.*Diagnostics.*Caveats.*Methods"
    assert re.search(order, " ".join(page["headings"]))
    assert saved["command"] in page["text"]
    assert len(page["images"]) == 5
    assert all(page["images"])
    assert page["width"] <= width
    assert page["requests"] == []


def test_the_browser_notices_each_fault(browser, tmp_path):
    faulty = tmp_path / "faulty.html"
    faulty.write_text(
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<p style="width: 500px">wide</p><img src="elsewhere.png">'
    )
    page = browser.look(faulty, PHONE)
    assert page["width"] > PHONE
    assert page["images"] == [False]
    assert page["requests"] == [(tmp_path / "elsewhere.png").as_uri()]
