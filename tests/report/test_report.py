"""The report, in a real browser."""

import itertools
import json
import os
import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest
from helpers import biclique, clique, rows_of

import densest
from densest.synthetic import models

HOSTILE = ["<script>document.title='run'</script>", "<img src=x onerror=alert(1)>", "$x^2$", '"&amp;', "</svg>", "日本"]
# Loads the report in a frame, types into its search box, and writes down what the reader would see.
READER = """<!DOCTYPE html><meta charset="utf-8">
<iframe src="report.html" width="WIDTH" height="800"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, box = page.querySelector("input");
  const shown = () => [...page.querySelectorAll(".members tbody tr")]
    .filter((row) => row.offsetHeight).map((row) => row.cells[0].textContent);
  const seen = {title: page.title, members: shown(), elements: page.querySelectorAll("main script, main img").length,
    labels: [...page.querySelectorAll("svg text")].map((text) => text.textContent),
    drawn: [...page.querySelectorAll("svg")].map((svg) => svg.getBoundingClientRect().width > 280)};
  const picked = () => ({links: page.querySelectorAll("line.picked").length,
    bands: [...page.querySelectorAll(".band")].map((band) => band.getBoundingClientRect().height > 1),
    said: page.querySelector(".pointed").textContent});
  seen.overflows = page.documentElement.scrollWidth > page.documentElement.clientWidth;
  seen.widths = new Set([...page.querySelectorAll("line")].map((line) => line.getAttribute("stroke-width"))).size;
  const mark = page.querySelector("svg [data-at]");
  mark.dispatchEvent(new MouseEvent("mousemove", {bubbles: true}));
  seen.pointed = picked();
  mark.closest("svg").dispatchEvent(new MouseEvent("mouseleave"));
  box.value = "ONERROR";
  box.dispatchEvent(new Event("input"));
  seen.searched = picked();
  seen.groups = [...page.querySelectorAll(".sets tbody tr")].filter((row) => row.offsetHeight).length;
  document.querySelector("pre").textContent = encodeURIComponent(JSON.stringify({...seen, found: shown()}));
};
</script>"""


@pytest.fixture
def page(tmp_path):
    return tmp_path / "report.html"


def in_browser(page, width=1000):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("Chromium is not on the path")
    (reader := page.with_name("reader.html")).write_text(READER.replace("WIDTH", str(width)))
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync allow-file-access-from-files dump-dom" + " no-sandbox" * (
        hasattr(os, "geteuid") and os.geteuid() == 0
    )
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={page.parent / 'profile'}",
        reader.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(unquote(re.search("<pre>(.*)</pre>", dom)[1]))


def test_names_stay_text_and_the_search_works(page):
    densest.find(list(itertools.combinations(HOSTILE, 2)), report=page)
    seen = in_browser(page)
    assert (sorted(seen["members"]), seen["found"]) == (sorted(HOSTILE), [HOSTILE[1]])
    assert (seen["title"], seen["elements"], seen["drawn"]) == ("Dense subgraphs of the list", 0, [True])
    assert {"$x^2$", "</svg>", '"&amp;', "日本"} <= set(seen["labels"])


@pytest.mark.parametrize("width", [375, 1000])
def test_pointing_or_searching_picks_out_a_member_and_its_links(page, width):
    rows = [(u, v, 1 + at % 3) for at, (u, v) in enumerate(itertools.combinations(HOSTILE, 2))]
    densest.find([*rows[1:], (HOSTILE[1], "outside", 1)], weight=3, report=page)
    seen = in_browser(page, width)
    assert (seen["overflows"], seen["widths"], seen["pointed"]["links"]) == (False, 3, 5)
    assert (seen["searched"]["links"], seen["searched"]["said"]) == (
        4,
        f"{HOSTILE[1]}, weight inside 9, weight in the whole graph 10",
    )
    assert "86% of the graph's 7 vertices, and 97% of its weight" in page.read_text()


def test_a_ring_and_groups_at_phone_width(page):
    densest.rings([*itertools.product(HOSTILE, "abcde"), *biclique(1, 300)], report=page)
    seen = in_browser(page, 375)
    assert (seen["overflows"], seen["elements"], seen["searched"]["bands"]) == (False, 0, [True, False])
    densest.groups([*itertools.combinations(HOSTILE, 2), *clique(5)], report=page)
    seen = in_browser(page, 375)
    assert (seen["overflows"], seen["elements"], seen["groups"]) == (False, 0, 1)


@pytest.mark.parametrize(
    ("function", "source", "keywords", "words"),
    [
        (densest.find, clique(5), {"method": "approx", "top": 2}, ["2 edges per vertex", "proved"]),
        (
            densest.find,
            rows_of(models.uniform(400, 4000, 0)),
            {"method": "approx"},
            ["Each dot is an edge", "none reaches more than"],
        ),
        (
            densest.anchored,
            clique(4),
            {"reference": [0, 1], "anchors": [0]},
            [">anchor<", ">in the reference set<", ">newly found<"],
        ),
        (densest.community, clique(4), {"queries": [{"seeds": [0]}, {"seeds": ["<b>"]}]}, [">seed<", "&lt;b&gt;"]),
        (densest.bipartite, biclique(3, 4), {}, [">left side<", ">right side<"]),
        (densest.bipartite, biclique(3, 400), {}, ["Each dot is an edge", ">right side<"]),
    ],
    ids=["ranks", "large", "anchored", "batch", "two sides", "two large sides"],
)
def test_every_problem_has_an_offline_page(page, function, source, keywords, words):
    function(source, report=page, **keywords)
    text = page.read_text()
    assert [word for word in words if word not in text] == []
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:href|src)="([^"]*)"', text))


@pytest.mark.spark
def test_a_spark_run_charts_its_rounds(spark, page):
    densest.find(
        rows_of(models.planted(5000, 20_000, [(30, 1.0)], 0)),
        engine="spark",
        driver_edges=2000,
        report=page,
        quiet=True,
    )
    assert all(
        title in page.read_text() for title in (">Edges left<", ">Bounds on the optimum<", "read and count degrees")
    )
