"""Receives full HD through harvesters and prints a JSON report: LIBRARY FRAMES WARM_UP

It checks every pixel. The CPU time is that of the Deno process, of the library's thread, and of
the calls to EventGetData, which are timed apart from the Python around them.
"""

import ctypes
import json
import os
import sys
import time
from pathlib import Path

import numpy as np
from genicam.gentl import TimeoutException
from harvesters.core import Harvester

WIDTH, HEIGHT = 1920, 1080
library, frames, warm_up = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
gradients = (np.arange(HEIGHT + 256)[:, None] + np.arange(WIDTH)).astype(np.uint8)


def cpu_ms(threads):
    return (
        sum(int((path / "schedstat").read_text().split()[0]) for path in threads) / 1e6
    )


def resident_mb(process):
    return (
        int((process / "statm").read_text().split()[1])
        * os.sysconf("SC_PAGESIZE")
        / 1e6
    )


def polling_share():
    """The share of a core that waits of 1 ms cost in EventGetData, as harvesters makes them."""
    producer = ctypes.CDLL(library)
    system, event = ctypes.c_void_p(), ctypes.c_void_p()
    producer.GCInitLib()
    producer.TLOpen(ctypes.byref(system))
    assert producer.GCRegisterEvent(system, 0, ctypes.byref(event)) == 0
    cpu, wall = time.thread_time(), time.monotonic()
    for _ in range(2000):
        producer.EventGetData(event, None, None, ctypes.c_uint64(1))
    share = (time.thread_time() - cpu) / (time.monotonic() - wall)
    producer.GCCloseLib()
    return share


def receive(acquirer, our_threads):
    host = Path("/proc/self")
    child = (host / f"task/{os.getpid()}/children").read_text().split()[0]
    deno = Path("/proc", child)
    report = {"whole": 0, "wrong": 0, "memory": []}

    def sample():
        deno_ms = cpu_ms((deno / "task").iterdir())
        return np.array([deno_ms, cpu_ms(our_threads), time.thread_time() * 1000])

    acquirer.start()
    frame_id = 0
    while frame_id < frames:
        try:
            buffer = acquirer.fetch(timeout=3)
        except TimeoutException:
            break
        with buffer:
            frame_id = buffer.module.frame_id
            pixels = buffer.payload.components[0].data.view(np.uint64)
            expected = gradients[frame_id % 256 :][:HEIGHT].reshape(-1).view(np.uint64)
            report["wrong"] += not np.array_equal(pixels, expected)
        report["whole"] += 1
        if report["whole"] == warm_up:
            start, started_at = sample(), time.monotonic()
        if report["whole"] % (frames // 20) == 0:
            report["memory"].append([resident_mb(deno), resident_mb(host)])
    shares = (sample() - start) / (time.monotonic() - started_at) / 1000
    return report | dict(zip(["deno", "copying", "python"], shares, strict=True))


polling = polling_share()
with Harvester() as harvester:
    harvester.add_file(library)
    threads_before = set(Path("/proc/self/task").iterdir())
    harvester.update()
    threads = set(Path("/proc/self/task").iterdir()) - threads_before
    with harvester.create() as opened:
        print(json.dumps(receive(opened, threads) | {"polling": polling}))
