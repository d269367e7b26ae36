"""The page of charts, as headless Chromium draws it."""
import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from inspecting import inspect, objection, put_steps, rows, stop_after
from support import DATA, PATIENCE_SECONDS, as_text, run, summary_of, write

HOSTILE = "<img src=x onerror=alert(1)><!--&amp;\"'\\"
VERTEX = "</script><script>document.title='taken'</script>"

# Runs after the page's own script, and reports what a user would see.
PROBE = """<script>
const tip = document.getElementById("tip");
const charts = {};
for (const figure of document.querySelectorAll("figure")) {
  const hovers = [...figure.querySelectorAll(".target")].map(target => {
    target.dispatchEvent(new PointerEvent("pointermove", {clientX: 50, clientY: 50}));
    const lines = [...tip.querySelectorAll("tr")].map(r => [...r.cells].map(c => c.textContent));
    return tip.offsetWidth > 0 ? lines : null;
  });
  charts[figure.querySelector("h2").textContent] = {
    hovers, axes: [...figure.querySelectorAll(".axis")].map(axis => axis.textContent),
    lines: [...figure.querySelectorAll(".line")].map(line => line.getTotalLength())};
}
const style = getComputedStyle(document.body);
document.body.append(Object.assign(document.createElement("output"), {textContent: JSON.stringify({
  charts, title: document.title, ink: style.color, paper: style.backgroundColor,
  cells: [...document.querySelectorAll("td")].map(cell => cell.textContent),
  commands: [...document.querySelectorAll("section code")].map(code => code.textContent),
  foreign: document.querySelectorAll("img, [src], [href]").length,
  broken: /NaN|Infinity|undefined/.test(document.querySelector("main").innerHTML)})}));
</script>"""


def view(*paths, dark=False):
    assert rows(*paths, "--html", "page.html") == []
    return view_page("skerry inspect", dark)


def view_page(title, dark=False):
    page = Path("page.html").read_text()
    assert re.findall(r"https?://[^\"]*", page) == ["http://www.w3.org/2000/svg"]
    write("probed.html", page.replace("</body>", PROBE + "</body>"))
    done = subprocess.run(
        ["chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
         "--disable-background-networking", "--disable-component-update", "--disable-sync",
         *(["--no-sandbox"] if os.geteuid() == 0 else []), "--user-data-dir=profile",
         f"--blink-settings=preferredColorScheme={int(not dark)}", "--enable-logging=stderr",
         "--dump-dom", Path("probed.html").resolve().as_uri()],
        capture_output=True, text=True, timeout=PATIENCE_SECONDS, env={**os.environ, "TMPDIR": ""})
    assert "CONSOLE" not in done.stderr
    seen = json.loads(html.unescape(re.search("<output>(.*)</output>", done.stdout)[1]))
    assert (seen["title"], seen["foreign"], seen["broken"]) == (title, 0, False)
    paper, ink = (sum(map(int, re.findall(r"\d+", seen[key]))) / 3 for key in ["paper", "ink"])
    assert all(len(chart["axes"]) == 2 and chart["hovers"] for chart in seen["charts"].values())
    assert (ink - paper if dark else paper - ink) > 150
    return seen


def test_runs_overlay_with_axes_and_values_and_names_stay_text():
    edges = [(f"v{i}", f"v{i + 1}") for i in range(1500) if i % 50 or i < 1000]
    job = [write("edges", as_text(edges + [("v0", VERTEX)])), "--ranks", 2, "--buffer", "64K"]
    run(*job, "--algorithm", "sv-exclude", "-o", HOSTILE)
    run(*job, "--algorithm", "sv", "--keep", "kept")
    seen = view(HOSTILE, "kept")
    assert HOSTILE in seen["cells"] and seen["cells"].count(VERTEX) == 2
    charts = seen["charts"]
    assert len(charts) == 9
    assert all(all(chart["hovers"]) for chart in charts.values())
    assert all(length > 100 for length in charts["Live tuples"]["lines"])
    assert len(charts["Live tuples"]["lines"]) == 2
    third = [inspect(path)["iterations"][2] for path in [HOSTILE, "kept"]]
    assert [line[:2] for line in charts["Live tuples"]["hovers"][2]] == [
        ["iteration 3", "tuples"], [HOSTILE, f"{third[0]['live_tuples']:,}"],
        ["kept", f"{third[1]['live_tuples']:,}"]]
    assert charts["Load per rank"]["hovers"][2][1][1:4:2] == [
        f"{load:,}" for load in sorted(third[0]["tuples_per_rank"])]
    assert [lines[1:] for lines in charts["Component sizes"]["hovers"][:2]] == [
        [[HOSTILE, *cells], ["kept", *cells]] for cells in [("50", "10"), ("1,002", "1")]]


def test_a_default_run_shows_its_steps_command_cap_and_peak():
    run(write("edges", "1 2\n"), "-o", "out.h5", "--ranks", 2, "--memory", "200M")
    put_steps("out.h5", 30)
    found, seen = inspect("out.h5"), view("out.h5")
    assert seen["commands"] == [found["command"]]
    assert seen["cells"][8:10] == ["60", "200 MiB"]
    assert float(seen["cells"][10].removesuffix(" MiB")) == pytest.approx(
        found["peak_rss_bytes"] / 2**20, abs=0.051)
    hovers = seen["charts"]["Largest partition by step"]["hovers"]
    assert [lines[1][1] for lines in hovers] == [str(1 + (i // 2)**2) for i in range(60)]
    assert seen["charts"]["Load per rank by step"]["hovers"][4][1][1:4] == ["4", "6", "8"]


@pytest.mark.parametrize("dark", [False, True])
def test_runs_with_little_to_show_draw_cleanly(dark):
    run(write("edges", "1 2\n"), "-o", "memory.h5")
    stop_after(1, "edges", "--algorithm", "sv", "--scratch", "scratch")
    paths = [DATA / "result-v1.h5", "scratch", DATA / "result-v2-kmers.h5"] if dark else []
    charts = view("memory.h5", *paths, dark=dark)["charts"]
    assert len(charts["Live tuples"]["lines"]) >= 2 if dark else "Live tuples" not in charts
    assert charts["Component sizes"]["hovers"][0][1] == ["memory.h5", "2", "1"]


def test_page_replaces_no_result_and_survives_a_bad_run():
    shutil.copy(DATA / "result-v1.h5", "result.h5")
    assert "would replace" in objection(DATA / "result-v1.h5", "--html", "result.h5", status=2)
    assert "cannot write" in objection("result.h5", "--html", "absent/page.html")
    assert "absent.h5" in objection("result.h5", "absent.h5", "--html", write("page.html", "old"))
    assert Path("page.html").read_text() == "old"


def test_a_sweep_draws_its_levels_against_the_bound():
    write("hits", "a b 1e-30\nb c 1e-9\nd e 1e-9\nc d 0.01\n")
    summary_of("sweep", "hits", "--max-weight", "1e-5,1e-20,1", "--html", "page.html")
    charts = view_page("skerry sweep")["charts"]
    giant = charts["The giant's share"]
    assert giant["axes"] == ["--max-weight (log scale)", "% of vertices"]
    assert [hover[1][-1] for hover in giant["hovers"]] == ["100.0%", "60.0%", "100.0%"]
    assert [hover[1][3] for hover in charts["Components"]["hovers"]] == ["1", "2", "1"]
