"""How the tool's imports, exports and first admin page grow with the store: tool_cost.py PATH_OF_HANABOX"""

import json
import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import closing
from pathlib import Path

MODEL = Path(__file__).resolve().parents[1] / "model" / "bench.json"


def run(*command: str, output: str = os.devnull) -> tuple[float, float]:
    """Its seconds, and its peak resident megabytes. A child of Python's own would start with Python's peak."""
    start = time.perf_counter()
    with Path(output).open("wb") as out:
        result = subprocess.run(["time", "-f", "%M", *command], stdout=out, stderr=subprocess.PIPE, check=True)
    return time.perf_counter() - start, int(result.stderr.split()[-1]) / 1000


def first_page_milliseconds(tool: str, store: str) -> float:
    with subprocess.Popen([tool, "admin", store], stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout is not None
        address = server.stdout.readline().strip()
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        times = []
        for _ in range(50):
            start = time.perf_counter()
            for path in ["api/status", "view/rows/Sample"]:
                opener.open(address.replace("?", f"{path}?")).read()
            times.append(1000 * (time.perf_counter() - start))
        server.terminate()
    return statistics.median(times)


def make_shop(path: str, rows: int, stride: int) -> None:
    """Half of the rows are orders. Text keys, links and pairs go on by `stride`, so a large one scatters them."""
    numbers = "WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < {}) SELECT"
    customers, orders = rows // 4, rows // 2
    customer, order = f"printf('c%07d', i * {stride} % {customers})", f"1 + i * {stride} % {orders}"
    with closing(sqlite3.connect(path)) as database:
        database.executescript(f"""
            CREATE TABLE orders (id INTEGER PRIMARY KEY, customer TEXT NOT NULL REFERENCES customers,
                                 follows INTEGER REFERENCES orders, total DECIMAL(10,2), placed DATETIME);
            CREATE TABLE customers (code TEXT PRIMARY KEY, name TEXT);
            CREATE TABLE likes (customer TEXT REFERENCES customers, liked INTEGER REFERENCES orders);
            INSERT INTO customers {numbers.format(customers)} printf('c%07d', i), hex(random()) FROM n;
            INSERT INTO orders {numbers.format(orders)} i + 1, {customer}, {order},
                                                        i % 9999 / 100.0, datetime(i * 600, 'unixepoch') FROM n;
            INSERT INTO likes {numbers.format(customers)} {customer}, {order} FROM n;
        """)


def measure_sqlite(tool: str, folder: str, rows: int, links: str, stride: int) -> dict[str, float]:
    source, store = f"{folder}/in{stride}.sqlite", f"{folder}/shop{stride}"
    make_shop(source, rows, stride)
    imported, memory = run(tool, "import-sqlite", source, store, "--utc-offset", "Z")
    exported, _ = run(tool, "export-sqlite", store, f"{folder}/out{stride}.sqlite")
    checked, _ = run("sqlite3", source, "PRAGMA cache_size = -131072; PRAGMA foreign_key_check")
    return {
        f"import-sqlite, links {links}, s": imported,
        f"import-sqlite, links {links}, MB": memory,
        f"export-sqlite, links {links}, s": exported,
        f"SQLite's foreign_key_check, links {links}, s": checked,
    }


def measure_csv(tool: str, folder: str, store: str) -> dict[str, float]:
    exported, memory = run(tool, "export", store, "Sample", "--format", "csv", output=f"{folder}/out.csv")
    run(tool, "migrate", f"{folder}/second", "--model", str(MODEL))
    imported, _ = run(tool, "import", f"{folder}/second", "Sample", f"{folder}/out.csv")
    return {"import of CSV, s": imported, "export of CSV, s": exported, "export of CSV, MB": memory}


def measure(tool: str, objects: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        store, file = f"{folder}/store", f"{folder}/in.jsonl"
        with Path(file).open("w") as lines:
            for i in range(objects):
                print(json.dumps({"number": i, "real": i / 8, "text": "x" * (i % 100), "bytes": "AAAA"}), file=lines)
        run(tool, "migrate", store, "--model", str(MODEL))
        imported, _ = run(tool, "import", store, "Sample", file)
        exported, memory = run(tool, "export", store, "Sample")
        return {
            "import of JSON, s": imported,
            "export of JSON, s": exported,
            "export of JSON, MB": memory,
            **measure_csv(tool, folder, store),
            **measure_sqlite(tool, folder, objects, "in order", 1),
            **measure_sqlite(tool, folder, objects, "at random", 7919),
            "first admin page, ms": first_page_milliseconds(tool, store),
        }


def medians(tool: str, objects: int) -> dict[str, float]:
    runs = [measure(tool, objects) for _ in range(3)]
    return {name: statistics.median(figures[name] for figures in runs) for name in runs[0]}


small, large = (medians(sys.argv[1], objects) for objects in [100_000, 1_000_000])
print("| The tool | 100,000 objects | 1,000,000 objects | Ratio |\n| --- | --- | --- | --- |")
for name, figure in small.items():
    print(f"| {name} | {figure:.2f} | {large[name]:.2f} | {large[name] / figure:.2f} |")
