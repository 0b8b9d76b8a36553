"""How the tool's import, export and first admin page grow with the store: tool_cost.py PATH_OF_HANABOX"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

MODEL = Path(__file__).resolve().parents[1] / "model" / "bench.json"


def run(*command: str) -> tuple[float, float]:
    """Its seconds, and its peak resident megabytes."""
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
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


def measure(tool: str, objects: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        store, file = f"{folder}/store", f"{folder}/in.jsonl"
        with Path(file).open("w") as lines:
            for i in range(objects):
                print(json.dumps({"number": i, "real": i / 8, "text": "x" * (i % 100), "bytes": "AAAA"}), file=lines)
        run(tool, "migrate", store, "--model", str(MODEL))
        imported, _ = run(tool, "import", store, "Sample", file)
        exported, memory = run(tool, "export", store, "Sample")
        page = first_page_milliseconds(tool, store)
    return {"import, s": imported, "export, s": exported, "export's memory, MB": memory, "first admin page, ms": page}


small, large = (measure(sys.argv[1], objects) for objects in [100_000, 1_000_000])
print("| The tool | 100,000 objects | 1,000,000 objects | Ratio |\n| --- | --- | --- | --- |")
for name, figure in small.items():
    print(f"| {name} | {figure:.2f} | {large[name]:.2f} | {large[name] / figure:.2f} |")
