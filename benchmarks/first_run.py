"""The first run of each command on the examples, in a fresh installation, against a later one."""

import shlex
import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.harness import Bench, table, timed

ROOT = Path(__file__).parents[1]
COMMANDS = [
    "find coauthors.csv",
    "find coauthors.csv --max-size 6",
    "find coauthors.csv --min-size 20",
    "find coauthors.csv --min-size 40",
    "find coauthors.csv --certificate {scratch}/proof",
    "verify coauthors.csv {scratch}/proof",
    "rings transactions.csv",
    "rings transactions.csv --report {scratch}/rings.html",
    "groups interactions.tsv --weight combined_score",
    "scores coauthors.csv",
    "community coauthors.csv --seeds 26",
    "anchored bought-together.csv --reference pasta,tomatoes,basil,olives --anchors pasta",
    "bipartite reviews.csv",
    "info reviews.csv",
    "prepare coauthors.csv {scratch}/store",
    "evaluate coauthors.csv --truth labs.txt",
    "generate power-law {scratch}/random.csv --edges 1000",
]


def run(bench: Bench) -> None:
    """Each command has a cache of its own, so none gains from an earlier one."""
    subprocess.run([sys.executable, "-m", "venv", folder := bench.scratch / "fresh"], check=True)
    subprocess.run(
        [folder / "bin/pip", "install", "--quiet", "-c", ROOT / "constraints.txt", f"{ROOT}[report]"], check=True
    )
    rows = []
    for at, line in enumerate(COMMANDS):
        command = [folder / "bin/densest", *shlex.split(line.format(scratch=shlex.quote(str(bench.scratch))))]
        variables = {"NUMBA_CACHE_DIR": str(folder / f"cache{at}"), "MPLCONFIGDIR": str(folder / f"fonts{at}")}
        call = partial(subprocess.run, command, cwd=ROOT / "examples", env=variables, capture_output=True, check=True)
        first, later = timed(call, 1)[1], timed(call, 2)[1]
        rows.append([" ".join(line.split()[:4]), first, later, first / later])
    table(["Command", "First run, s", "Later, s", "Ratio"], rows)
    worst = max(first / max(3 * later, 3) for _, first, later, _ in rows)
    bench.target("the most of a first run / the longer of 3 later ones and 3 s", worst, at_most=1)
