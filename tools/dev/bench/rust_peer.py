"""Receives with viva-genicam or telegenicam until the camera falls silent.

It prints what gigerx_peer.ts prints, and never reads a frame's pixels.
Arguments: the package's name, address, buffers, warm-up frames.
"""

import json
import sys
import time

SILENCE_SECONDS = 1
SKIPPED = 77

name, address, buffers, warm_up = sys.argv[1:]


def viva_frames():
    """Yields whether each frame is whole, and returns how many packets were asked for."""
    import viva_genicam

    (device,) = [
        found for found in viva_genicam.discover(all=True) if found.ip == address
    ]
    with (
        viva_genicam.connect_gige(device) as camera,
        camera.stream(deliver_incomplete=True) as stream,
    ):
        try:
            while frame := stream.next_frame(SILENCE_SECONDS * 1000):
                yield frame.is_complete
        except viva_genicam.GenicamError as error:
            if "time" not in str(error).lower():
                raise
        return stream.stats().resend_requested


def telegenicam_frames():
    import telegenic

    camera = telegenic.Camera(address)
    camera.connect()
    with camera.start_acquisition(
        n_buffers=int(buffers), packet_size=1500
    ) as acquisition:
        while frame := acquisition.wait_for(SILENCE_SECONDS):
            yield frame.status == telegenic.FrameStatus.Complete
        requested = acquisition.stats().resend_requests
    camera.disconnect()
    return requested


def clocks():
    return time.process_time() * 1000, time.monotonic() * 1000


frames = viva_frames() if name == "viva-genicam" else telegenicam_frames()
taken = whole = 0
start = clocks()
try:
    while True:
        whole += next(frames)
        if taken == int(warm_up):
            start = clocks()
        taken += 1
except StopIteration as end:
    cpu, wall = (now - then for now, then in zip(clocks(), start))
    result = {
        "whole": whole,
        "cpuMs": cpu,
        "wallMs": wall,
        "packetsRequested": end.value,
    }
    print(json.dumps({**result, "delays": []}))
except ModuleNotFoundError:
    print(
        f"Run: pip install {name}, and name that Python in GIGERX_PYTHON.",
        file=sys.stderr,
    )
    sys.exit(SKIPPED)
