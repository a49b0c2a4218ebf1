"""Checks the producer through an unmodified harvesters: harvesters_checks.py LIBRARY CHECK"""

import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
from genicam import genapi, gentl
from harvesters.core import Harvester


def gradient(width, height, frame_id, modulus=256):
    return (np.arange(height)[:, None] + np.arange(width) + frame_id) % modulus


def take_exact_frames(acquirer, count, width, height, modulus=256, check=None):
    for _ in range(count):
        with acquirer.fetch(timeout=30) as buffer:
            image = buffer.payload.components[0]
            assert (image.width, image.height) == (width, height)
            expected = gradient(width, height, buffer.module.frame_id, modulus)
            assert np.array_equal(image.data.reshape(height, width), expected)
            if check:
                check(buffer)


def fetch_until_failure(acquirer):
    try:
        while True:
            acquirer.fetch(timeout=30).queue()
    except gentl.IoException as error:
        return str(error).partition("Message from the source")[2]


def chunks_and_sizes(harvester):
    with harvester.create() as acquirer:
        camera = acquirer.remote_device.node_map
        stream = acquirer.data_streams[0].node_map
        camera.ChunkModeActive.value = True
        for name in ["Timestamp", "Framecounter"]:
            camera.ChunkSelector.value = name
            camera.ChunkEnable.value = True

        def check_chunks(buffer):
            assert camera.ChunkFramecounter.value == buffer.module.frame_id
            assert camera.ChunkTimestamp.value * 8 == buffer.timestamp_ns
            assert camera.ChunkWidth.value == camera.Width.value

        for width, height in [(320, 240), (640, 100), (100, 50)]:
            camera.Width.value, camera.Height.value = width, height
            acquirer.start()
            take_exact_frames(acquirer, 20, width, height, check=check_chunks)
            acquirer.stop()
            assert stream.Statistic_Total_Buffer_Count.value >= 20
            assert stream.Statistic_Resend_Packet_Count.value > 0


def short_frames(harvester):
    """The camera ends each frame after 50 of its lines."""
    with harvester.create() as acquirer:
        acquirer.start()
        take_exact_frames(acquirer, 5, 160, 50)


def image_with_chunks(harvester):
    with harvester.create() as acquirer:
        acquirer.start()
        take_exact_frames(acquirer, 3, 160, 120)
        with acquirer.fetch(timeout=30):
            assert acquirer.remote_device.node_map.ChunkHeight.value == 120


def own_description(harvester):
    """The camera does not hold its description, so the one in GIGERX_XML serves."""
    with harvester.create() as acquirer:
        assert acquirer.remote_device.node_map.Width.value == 160


def multi_part(harvester):
    with harvester.create() as acquirer:
        acquirer.data_streams[0].node_map.MultiPart.value = True
        acquirer.start()
        with acquirer.fetch(timeout=30) as buffer:
            assert len(buffer.payload.components) == 2
            for part, shift in zip(buffer.payload.components, [0, 128], strict=True):
                expected = gradient(160, 120, buffer.module.frame_id + shift)
                assert np.array_equal(part.data.reshape(120, 160), expected)


def events(harvester):
    """It polls on this thread, since harvesters' own event thread can deadlock with it."""
    with harvester.create() as acquirer:
        camera = acquirer.remote_device.node_map
        camera.EventNotification.value = "On"
        camera.AcquisitionMode.value = "SingleFrame"
        acquirer.start()
        with acquirer.fetch(timeout=30) as buffer:
            while not genapi.is_readable(camera.EventExposureEndFrameID):
                acquirer._worker_module_event()
            assert camera.EventExposureEndFrameID.value == buffer.module.frame_id


def module_features(harvester):
    """EMVA's GenApi loads each module's description, and reads every feature in it."""
    with harvester.create() as acquirer:
        stream = acquirer.data_streams[0].node_map
        modules = [acquirer.system, acquirer.interface, acquirer.device]
        for node_map in [module.node_map for module in modules] + [stream]:
            for category in node_map.Root.features:
                for feature in category.features:
                    if not isinstance(feature, genapi.ICommand):
                        assert feature.value is not None, feature.node.name
        assert acquirer.interface.node_map.DeviceModelName.value == "Emulator"
        assert acquirer.device.node_map.DeviceAccessStatus.value == "OpenReadWrite"

        # GIGERX_SETTINGS has set the first.
        assert stream.FrameRetention.value == 321
        assert stream.Driver.value == "Adaptive"
        stream.PacketTimeout.value = 20
        assert stream.Driver.value == "Performance"
        stream.GevSCPSPacketSizeMode.value = "Auto"
        stream.GevSCPD.value = 1234
        assert stream.GevSCPDMode.value == "Value"
        acquirer.start()
        take_exact_frames(acquirer, 3, 160, 120)
        assert stream.GevSCPSPacketSize.value > 1500
        assert acquirer.remote_device.node_map.GevSCPD.value == 1234


def automatic_pacing(harvester):
    with harvester.create() as acquirer:
        stream = acquirer.data_streams[0].node_map
        stream.GevSCPDMode.value = "Auto"
        acquirer.start()
        take_exact_frames(acquirer, 10, 320, 240)
        assert stream.GevSCPDMode.value == "Auto"
        assert stream.GevSCPD.value > 10000
        acquirer.stop()
        assert acquirer.remote_device.node_map.GevSCPD.get_value(False, True) == 0


def hopeless_link(harvester):
    """Every frame fails, and fetch must still time out."""
    with harvester.create() as acquirer:
        stream = acquirer.data_streams[0].node_map
        stream.EnableResend.value = False
        acquirer.start()
        try:
            acquirer.fetch(timeout=1)
            raise AssertionError("A damaged frame was fetched.")
        except gentl.TimeoutException:
            assert stream.Statistic_Failed_Buffer_Count.value > 0
            assert stream.FailedFrameReason.value.endswith("-lost")
            assert "EnableResend" in stream.FailedFrameMessage.value


def killed_process(harvester):
    with harvester.create() as acquirer:
        acquirer.start()
        take_exact_frames(acquirer, 3, 160, 120)
        for stat in Path("/proc").glob("[0-9]*/stat"):
            try:
                process_id, name, _, parent = stat.read_text().split()[:4]
            except (OSError, ValueError):
                continue
            if name == "(deno)" and int(parent) == os.getpid():
                os.kill(int(process_id), signal.SIGKILL)
        assert "Deno process" in fetch_until_failure(acquirer)
    with harvester.create() as acquirer:
        acquirer.start()
        take_exact_frames(acquirer, 3, 160, 120)


def dead_camera(harvester):
    """The test switches the camera off when this prints its first line."""
    with harvester.create() as acquirer:
        acquirer.start()
        take_exact_frames(acquirer, 3, 160, 120)
        print("streaming", flush=True)
        assert "camera" in fetch_until_failure(acquirer)
    harvester.update()
    assert not harvester.device_info_list


def aravis(harvester):
    while not harvester.device_info_list:
        time.sleep(0.1)
        harvester.update()
    with harvester.create({"vendor": "Aravis"}) as acquirer:
        camera = acquirer.remote_device.node_map
        camera.Width.value, camera.Height.value = 300, 200
        camera.ExposureTimeAbs.value = 10000
        acquirer.start()
        take_exact_frames(acquirer, 20, 300, 200, modulus=255)


with Harvester() as opened:
    opened.add_file(sys.argv[1])
    opened.update()
    globals()[sys.argv[2]](opened)
print("passed")
