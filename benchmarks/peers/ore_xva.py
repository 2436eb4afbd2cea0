"""Runs ORE on the input files of a job, and reports its shortest run with what it found."""

import csv
import json
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import ORE


def _rows(report: str) -> list[dict[str, str]]:
    if not (path := Path("Output", report)).exists():
        return []
    with path.open() as lines:
        return list(csv.DictReader(lines))


def _timed_run() -> float:
    parameters = ORE.Parameters()
    parameters.fromFile("ore.xml")
    started = perf_counter()
    ORE.OREApp(parameters, True).run()
    return perf_counter() - started


def main() -> None:
    """The job has `files`, text by relative path, and a number of `runs`."""
    job, home = json.load(sys.stdin), Path.cwd()
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in ("Input", "Output"):
            Path(name).mkdir()
        for name, text in job["files"].items():
            Path(name).write_text(text)
        seconds = min(_timed_run() for _ in range(job["runs"]))
        found = {
            "seconds": seconds,
            "value": sum(float(row["NPV(Base)"]) for row in _rows("npv.csv")),
            "cva": next((float(row["CVA"]) for row in _rows("xva.csv") if not row["#TradeId"]), None),
            "exposures": _rows("xvacg-exposure.csv"),
            "sensitivities": len(_rows("xvacg-cva-sensi-scenario.csv")),
        }
        os.chdir(home)
    print(f"\n{json.dumps(found)}")


if __name__ == "__main__":
    main()
