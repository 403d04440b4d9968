"""How long after a save `symrel view` sends each part of the page. Each save changes a state's label."""

import asyncio
import json
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import yaml
from tornado.websocket import WebSocketClientConnection, websocket_connect

_MODELS = Path(__file__).parents[1] / "models"
_PAPERS = ("standby_instruction", "software_redundancy", "demand_inspection", "bts_basic", "bts_catastrophic")
_PARTS = ("numbers", "opening", "formulas")
_SAVES = 3


def _relabelled(name: str, label: str) -> str:
    data = yaml.load((_MODELS / f"{name}.yaml").read_text(encoding="utf-8"), yaml.BaseLoader)
    state, entry = next(iter(data["states"].items()))
    data["states"][state] = (entry if isinstance(entry, dict) else {"tags": entry}) | {"label": label}
    return json.dumps(data, indent=1)


async def _delays(page: WebSocketClientConnection, server: psutil.Process) -> dict[str, tuple[float, float]]:
    """For each part, the time that passed, and the processor time of the server and all its workers."""
    processes = [server, *server.children()]

    def clocks() -> tuple[float, float]:
        return time.perf_counter(), sum(sum(process.cpu_times()[:2]) for process in processes)

    start = clocks()
    found: dict[str, tuple[float, float]] = {}
    while len(found) < len(_PARTS):
        news, now = json.loads(await page.read_message() or ""), clocks()
        if news["problems"]:
            raise SystemExit("\n".join(news["problems"]))
        found |= {part: (now[0] - start[0], now[1] - start[1]) for part in _PARTS if part in news}
    return found


async def _rows(path: Path, address: str, server: psutil.Process) -> None:
    page = await websocket_connect(f"ws://{address}live")
    await _delays(page, server)
    for name in _PAPERS:
        saves = []
        for count in range(_SAVES):
            path.write_text(_relabelled(name, f"save {count}"), encoding="utf-8")
            saves.append(await _delays(page, server))
        medians = (map(statistics.median, zip(*(save[part] for save in saves), strict=True)) for part in _PARTS)
        print(f"| {name} | " + " | ".join(f"{wall:.2f} s ({cpu:.2f} s)" for wall, cpu in medians) + " |", flush=True)


def report() -> None:
    print("| after a save of | numbers (CPU) | diagram (CPU) | formulas (CPU) |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(_MODELS, folder, dirs_exist_ok=True)  # a study may name another model
        path = Path(folder, "case.yaml")
        path.write_text(_relabelled("cold_standby", "start"), encoding="utf-8")
        command = [sys.executable, "-m", "symrel", "view", str(path), "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                address = re.findall(r"http://(\S+)", server.stdout.readline())[0]
                asyncio.run(_rows(path, address, psutil.Process(server.pid)))
            finally:
                server.terminate()
