"""How fast list and entry pages answer ten users, with 100 000 S–N points stored.

It starts `fatiguedb serve` on a free port of 127.0.0.1, and sends that server alone about 2000 requests.
"""

import random
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median, quantiles

import httpx

from benchmarks.archive import Series, build_archive, plan_series
from benchmarks.harness import Measurement, show
from fatiguedb import Lab
from fatiguedb.store.accounts import add_account

SERIES = 2000
USERS = 10
ROUNDS = 10
TARGET_MS = 200
_PASSWORD = "only for this benchmark"


@contextmanager
def _server(database: Path) -> Iterator[str]:
    command = [sys.executable, "-m", "fatiguedb", "--db", str(database), "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            lines = server.stdout or ()
            yield next(found[0] for line in lines if (found := re.search(r"http://127\.0\.0\.1:\d+", line)))
        finally:
            server.terminate()


def _hidden(page: str) -> dict[str, str]:
    return dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page))


class User:
    """A logged-in technician who browses the lists, and types results into one series."""

    def __init__(self, address: str, number: int, series: Series) -> None:
        self.series, self.draws = series, random.Random(number)
        self.times: list[tuple[str, float]] = []
        self.pause = 0.0
        self.http = httpx.Client(base_url=address, trust_env=False, timeout=120)
        form = _hidden(self.http.get("/login").text) | {"name": f"user {number}", "password": _PASSWORD}
        self.http.post("/login", data=form)

    def work(self, rounds: int, pause: float, plots: bool) -> list[tuple[str, float]]:
        self.times, self.pause, series = [], pause, self.series
        for _ in range(rounds):
            self._open("list", httpx.URL("/list/sn", params={"page": self.draws.randint(1, 2000)}))
            self._open("list", httpx.URL("/list/sn", params={"series": series.name}))
            self._open("list", httpx.URL("/list/series", params={"page": self.draws.randint(1, 40)}))
            self._open("search", httpx.URL("/list/sn", params={"q": series.name}))
            page = self._open("entry", httpx.URL("/enter/sn", params={"series": series.name})).text
            result = {"amplitude": 1.3 * series.limit, "mean": series.mean, "outcome": "failure"}
            result |= {"cycles": self.draws.randint(150_000, 220_000), "temperature": series.temperature}
            added = self._open("entry", "/enter/sn", _hidden(page) | result | {"origin": "synthetic"})
            page = self._open("entry", added.headers["location"], at_once=True).text
            for figure in re.findall(r'<img src="([^"]+)"', page) if plots else ():
                self._open("plot", figure, at_once=True)
        return self.times

    def _open(
        self, group: str, url: httpx.URL | str, form: dict[str, object] | None = None, at_once: bool = False
    ) -> httpx.Response:
        time.sleep(0 if at_once else self.draws.uniform(0, 2 * self.pause))
        start = time.perf_counter()
        response = self.http.request("POST" if form else "GET", url, data=form)
        self.times.append((group, 1000 * (time.perf_counter() - start)))
        if response.status_code != (303 if form else 200):
            raise RuntimeError(f"{url} answered {response.status_code}")
        return response


def _run(users: Sequence[User], rounds: int, pause: float, plots: bool) -> dict[str, list[float]]:
    grouped = defaultdict(list)
    with ThreadPoolExecutor(len(users)) as pool:
        for times in pool.map(lambda user: user.work(rounds, pause, plots), users):
            for group, milliseconds in times:
                grouped[group].append(milliseconds)
    return grouped


def _measurement(name: str, times: list[float], judged: bool) -> Measurement:
    high = quantiles(times, n=20)[-1]
    figure = f"95th percentile {high:.0f} ms, median {median(times):.0f} ms, of {len(times)}"
    if not judged:
        return Measurement(name, figure)
    return Measurement(name, figure, f"under {TARGET_MS} ms", high < TARGET_MS)


def measure() -> list[Measurement]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        database = build_archive(Path(folder), SERIES)
        with Lab(database) as lab:
            for number in range(USERS):
                add_account(lab.database, f"user {number}", "technician", _PASSWORD)
        with _server(database) as address:
            chosen = random.Random(1).sample(list(plan_series(SERIES)), USERS)
            users = [User(address, number, series) for number, series in enumerate(chosen)]
            _run(users, 1, 0, plots=True)
            paced = _run(users, ROUNDS, 1.0, plots=True)
            flat_out = _run(users, ROUNDS, 0, plots=False)
    names = {"list": "List pages", "search": "Searches", "entry": "Entry pages", "plot": "Redrawn plots"}
    return [
        *(
            _measurement(f"{name}: ten users, a click a second each", paced[group], group != "plot")
            for group, name in names.items()
        ),
        _measurement(
            "List, search and entry pages: ten users, no pause, no plots",
            [each for times in flat_out.values() for each in times],
            judged=True,
        ),
    ]


if __name__ == "__main__":
    show(measure())
