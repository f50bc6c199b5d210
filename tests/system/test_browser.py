import base64
import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from running import Folder

import polardict as pol

pytestmark = pytest.mark.system
NAME = "<b id=injected>mine</b> & co"
# The report runs no script, so a page around it measures it in a frame of a phone's width.
PROBE = """<iframe src="results/report.html" width="360" height="700"></iframe>
<pre id="found"></pre>
<script>onload = () => {
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  found.textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: all("img").map(image => image.naturalWidth),
    first: all("img, table")[0].closest("figure")?.id,
    dangling: all("a[href^='#']").filter(link => !page.getElementById(link.hash.slice(1))).length,
    captions: all("figcaption").length,
    links: all("[href], [src]").map(node => node.getAttribute("href") || node.getAttribute("src")),
    downloads: Object.fromEntries(all("a[download]").map(link => [link.download, link.href])),
    headings: all("h2").map(node => node.textContent),
    injected: all("#injected, script").length,
    text: page.body.innerText,
  });
}</script>"""


def chromium(folder, *words):
    program = shutil.which("chromium") or shutil.which("google-chrome")
    assert program, "install Chromium"
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
        "--disable-background-networking",
        "--disable-component-update",
        "--allow-file-access-from-files",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={folder / 'profile'}",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
    ]
    return subprocess.run(
        [program, *flags, *words], capture_output=True, text=True, timeout=120, check=True
    ).stdout


def test_the_report_works_offline_on_a_phone_and_in_print(tmp_path):
    np.save(
        tmp_path / "grid.npy", pol.Scenario(pol.LinearArray(height_m=6)).sample_positions(60, 1)
    )
    folder = Folder(tmp_path).configure(
        {"dictionary.designs": ["cui_dai", "level_curve", {"name": NAME, "file": "grid.npy"}]}
    )
    folder.run()
    (tmp_path / "probe.html").write_text(PROBE)
    page = chromium(tmp_path, "--dump-dom", (tmp_path / "probe.html").as_uri())
    found = json.loads(html.unescape(re.search(r'<pre id="found">(.*?)</pre>', page, re.DOTALL)[1]))

    assert found["headings"] == [
        "Findings",
        "Numbers",
        "More figures",
        "Data",
        "Reproduce this run",
    ]
    assert found["first"] == "fig7_nmse_4M"
    assert found["overflow"] == found["dangling"] == 0
    assert len(found["images"]) == found["captions"] == len(folder.figures())
    assert min(found["images"]) > 0
    assert all(link.startswith(("data:", "#")) for link in found["links"])
    assert (
        base64.b64decode(found["downloads"]["nmse.csv"].partition(",")[2])
        == folder.numbers()["nmse.csv"]
    )
    assert found["injected"] == 0
    assert NAME in found["text"]

    chromium(
        tmp_path,
        f"--print-to-pdf={tmp_path / 'report.pdf'}",
        (folder.results / "report.html").as_uri(),
    )
    assert (tmp_path / "report.pdf").read_bytes().count(b"/Subtype /Image") >= len(folder.figures())
