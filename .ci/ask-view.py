"""Start the installed `symrel view` on pump.yaml, and fetch its page, its script and each of its downloads."""

import asyncio
import json
import re
import subprocess
from urllib.request import ProxyHandler, build_opener

from tornado.websocket import websocket_connect


async def finished_page(address):
    socket, shown = await websocket_connect(f"ws://{address}live"), {}
    while shown.get("pending") != []:
        shown |= json.loads(await socket.read_message())
    return shown


with subprocess.Popen(["symrel", "view", "pump.yaml", "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
    try:
        address = re.search(r"http://(\S+)", server.stdout.readline())[1]
        shown = asyncio.run(asyncio.wait_for(finished_page(address), 300))
        assert not shown["problems"], shown["problems"]
        assert shown["numbers"]["measures"] and "<svg" in shown["opening"] and "<math" in shown["formulas"]["sections"]
        expected = {"": b"view.js", "view.js": b"WebSocket", "download/model.docx": b"word/document.xml"}
        expected |= {"download/model_paper.tex": b"documentclass", "download/model.py": b"def A("}
        for target, sign in expected.items():
            assert sign in build_opener(ProxyHandler({})).open(f"http://{address}{target}", timeout=300).read(), target
    finally:
        server.terminate()
print("viewed pump.yaml")
