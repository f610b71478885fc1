"""Frames a second on the Live tab in Chromium, under the pointer, and how soon Pause acts.

A frame counts once the browser has painted it. Pause has acted when the page says "Paused" and
shows the last ensemble that it is going to show. Both are timed inside the page.
"""

import os
import shutil
import statistics
import subprocess
import sys
import sysconfig
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

FRAMES = """async (beat, seconds) => {
    const [first, start] = [Number(beat.dataset.painted), performance.now()]
    await new Promise((resolve) => setTimeout(resolve, 1000 * seconds))
    return 1000 * (Number(beat.dataset.painted) - first) / (performance.now() - start)
}"""
PAUSE = """async (button, readout) => {
    const shown = () => readout.querySelector(".state").textContent
        + readout.querySelector(".fact").textContent
    const start = performance.now()
    let [last, changed] = [shown(), start]
    button.click()
    while (performance.now() < start + 1000 || !last.startsWith("Paused")) {
        if (performance.now() > start + 10000) throw new Error(`never paused: ${last}`)
        await new Promise(requestAnimationFrame)
        if (shown() !== last) [last, changed] = [shown(), performance.now()]
    }
    return (changed - start) / 1000
}"""


def measure(page: Page) -> tuple[list[float], list[float]]:
    page.locator(".fact", has_text="error in ln g").wait_for(timeout=120_000)
    page.wait_for_timeout(1500)
    page.mouse.move(1150, 300)  # on the density of states
    page.get_by_role("tooltip").filter(has_text="ln g").wait_for()
    rates, delays = [], []
    for _ in range(5):
        rates.append(page.locator(".heartbeat").evaluate(FRAMES, 1.5))
        pause = page.locator("button", has_text="Pause")
        delays.append(pause.evaluate(PAUSE, page.locator(".readout").element_handle()))
        page.locator("button", has_text="Run").dispatch_event("click")
        page.locator(".state", has_text="Running").wait_for()
    return rates, delays


def main() -> None:
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if not chromium:
        sys.exit("This benchmark needs Chromium on PATH, or its path in $CHROMIUM.")
    command = [Path(sysconfig.get_path("scripts")) / "ensemble-annealing", "--no-browser"]
    with subprocess.Popen([*command, "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(
                    executable_path=chromium, args=["--disable-gpu"]
                )
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.goto(address)
                rates, delays = measure(page)
        finally:
            server.terminate()
    print("The default run at the default pace of 15 ensembles a second; five samples.")
    for name, values, target in [
        ("frames a second", rates, "at least 10"),
        ("seconds to pause", delays, "at most 0.2"),
    ]:
        spread = f"{min(values):.3g} to {max(values):.3g}"
        print(f"{name:17} median {statistics.median(values):.3g} ({spread}); target {target}")


if __name__ == "__main__":
    main()
