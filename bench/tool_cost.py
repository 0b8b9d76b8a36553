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
    """Its seconds, and its peak resident megabytes."""
    start = time.perf_counter()
    with Path(output).open("wb") as out:
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=out).pid, 0)
    if status != 0:
        raise RuntimeError(f"{command} has failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1000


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


def make_shop(path: str, rows: int) -> None:
    """Half of the rows are orders. Text keys, links and pairs are all in random order."""
    numbers = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {}) SELECT"
    customers, orders = rows // 4, rows // 2
    with closing(sqlite3.connect(path)) as database:
        database.executescript(f"""
            CREATE TABLE orders (id INTEGER PRIMARY KEY, customer TEXT NOT NULL REFERENCES customers,
                                 follows INTEGER REFERENCES orders, total DECIMAL(10,2), placed DATETIME);
            CREATE TABLE customers (code TEXT PRIMARY KEY, name TEXT);
            CREATE TABLE likes (customer TEXT REFERENCES customers, liked INTEGER REFERENCES orders);
            INSERT INTO customers {numbers.format(customers)} 'c' || (i * 7919 % {customers}), hex(random()) FROM n;
            INSERT INTO orders {numbers.format(orders)} i, 'c' || (i * 104729 % {customers}), 1 + i * 7919 % {orders},
                                                        i % 9999 / 100.0, datetime(i * 600, 'unixepoch') FROM n;
            INSERT INTO likes {numbers.format(customers)} 'c' || (i * 31 % {customers}), 1 + i * 7919 % {orders} FROM n;
        """)


def measure_sqlite(tool: str, folder: str, rows: int) -> dict[str, float]:
    make_shop(f"{folder}/in.sqlite", rows)
    imported, _ = run(tool, "import-sqlite", f"{folder}/in.sqlite", f"{folder}/shop", "--utc-offset", "Z")
    exported, _ = run(tool, "export-sqlite", f"{folder}/shop", f"{folder}/out.sqlite")
    return {"import-sqlite, s": imported, "export-sqlite, s": exported}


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
            **measure_sqlite(tool, folder, objects),
            "first admin page, ms": first_page_milliseconds(tool, store),
        }


small, large = (measure(sys.argv[1], objects) for objects in [100_000, 1_000_000])
print("| The tool | 100,000 objects | 1,000,000 objects | Ratio |\n| --- | --- | --- | --- |")
for name, figure in small.items():
    print(f"| {name} | {figure:.2f} | {large[name]:.2f} | {large[name] / figure:.2f} |")
