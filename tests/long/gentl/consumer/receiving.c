// Scenarios in which frames and events arrive.

#include "consumer.h"

/** Both kinds of buffer, with another size for each. The camera is found by listing. */
void frames(char **arguments) {
  char id[64], serial[64];
  uint32_t count;
  bool changed;
  open_library();
  OK(IFUpdateDeviceList(loopback, &changed, 1000));
  OK(IFGetNumDevices(loopback, &count));
  CHECK(changed && count == 1);
  OK(IFGetDeviceID(loopback, 0, id, &(size_t){sizeof id}));
  OK(IFGetDeviceInfo(loopback, id, 7, NULL, serial, &(size_t){sizeof serial}));
  CHECK(strcmp(serial, arguments[0]) == 0);
  Rig rig = open_rig(id);
  for (uint32_t round = 0; round < 2; round++) {
    write_register(rig.port, REGISTER_width, 200 + 101 * round);
    announce_buffers(&rig, 4, round == 0);
    start(&rig);
    take_exact_frames(&rig, 15);
    Handle buffer = next_buffer(&rig);
    if (!buffer_number(&rig, buffer, INFO_IS_INCOMPLETE)) {
      CHECK(buffer_number(&rig, buffer, INFO_WIDTH) == 200 + 101 * round);
    }
    CHECK(stream_number(&rig, STREAM_INFO_NUM_DELIVERED) >= 16);
    stop(&rig);
    CHECK(get_feature(rig.stream, "Statistic_Resend_Request_Count") > 0);
    CHECK(get_feature(rig.stream, "StreamSingleCopy"));
  }
}

/** The link loses packets and resend is off. A frame of the image type must still be exact. */
void damaged_frames(char **arguments) {
  enum { MARKED, WITHHELD, UNMARKED };
  open_library();
  Rig rig = open_rig(arguments[0]);
  CHECK(set_feature(rig.stream, "EnableResend", false) == GC_SUCCESS);
  for (int mode = MARKED; mode <= UNMARKED; mode++) {
    if (mode != MARKED) CHECK(set_feature(rig.stream, "StreamFailedFrameMode", mode) == 0);
    announce_buffers(&rig, 8, true);
    start(&rig);
    CHECK(set_feature(rig.stream, "EnableResend", true) == GC_ERR_ACCESS_DENIED);
    int whole = 0, failed = 0, failed_as_image = 0;
    while (whole < 8 || get_feature(rig.stream, "Statistic_Failed_Buffer_Count") < 8) {
      Handle buffer = next_buffer(&rig);
      char reason[64];
      OK(DSGetBufferInfo(rig.stream, buffer, INFO_FAILURE_REASON, NULL, reason, &(size_t){64}));
      uint64_t type = buffer_number(&rig, buffer, INFO_PAYLOAD_TYPE);
      if (buffer_number(&rig, buffer, INFO_IS_INCOMPLETE)) {
        CHECK(strstr(reason, "-lost") || strstr(reason, "retention"));
        CHECK(mode == UNMARKED || type == PAYLOAD_DEVICE_SPECIFIC);
        failed++, failed_as_image += type == 1;
      } else {
        CHECK(type == 1 && !reason[0] && holds_exact_image(&rig, buffer));
        whole++;
      }
      OK(DSQueueBuffer(rig.stream, buffer));
    }
    stop(&rig);
    CHECK((failed == 0) == (mode == WITHHELD) && (failed_as_image > 0) == (mode == UNMARKED));
    CHECK(get_feature(rig.stream, "FailedFrameCount") >= 8);
    CHECK(get_feature(rig.stream, "FailedFrameID") > 0);
  }
}

/** OldestFirst keeps the first frames and counts underruns. The other two modes keep the last. */
void slow_consumer(char **arguments) {
  enum { OLDEST_FIRST, OVERWRITE, NEWEST_ONLY };
  open_library();
  Rig rig = open_rig(arguments[0]);
  for (int mode = OLDEST_FIRST; mode <= NEWEST_ONLY; mode++) {
    CHECK(set_feature(rig.stream, "StreamBufferHandlingMode", mode) == GC_SUCCESS);
    uint64_t underruns = stream_number(&rig, STREAM_UNDERRUNS);
    announce_buffers(&rig, 3, false);
    start(&rig);
    WAIT_UNTIL(get_feature(rig.stream, "Statistic_Total_Packet_Count") > 0);
    if (mode == OLDEST_FIRST) WAIT_UNTIL(stream_number(&rig, STREAM_UNDERRUNS) >= underruns + 5);
    else WAIT_UNTIL(get_feature(rig.stream, "FramesComplete") >= 10);
    write_register(rig.port, REGISTER_acquire, 0);
    OK(DSStopAcquisition(rig.stream, 0));
    CHECK(stream_number(&rig, STREAM_INFO_NUM_AWAIT_DELIVERY) == (mode == NEWEST_ONLY ? 1 : 3));
    uint64_t lost = stream_number(&rig, STREAM_UNDERRUNS) - underruns;
    CHECK((lost > 0) == (mode == OLDEST_FIRST));
    CHECK(get_feature(rig.stream, "Statistic_Buffer_Underrun_Count") >= (int64_t)lost);
    Handle buffer = next_buffer(&rig);
    CHECK(holds_exact_image(&rig, buffer));
    // The emulator starts its ids again with each acquisition.
    uint64_t id = buffer_number(&rig, buffer, INFO_FRAME_ID);
    CHECK(mode == OLDEST_FIRST ? id == 1 : id >= 7);
    OK(DSStartAcquisition(rig.stream, 0, 1));
    stop(&rig);
  }
}

void chunks(char **arguments) {
  open_library();
  Rig rig = open_rig(arguments[0]);
  write_register(rig.port, REGISTER_chunkMode, 1);
  write_register(rig.port, REGISTER_chunkEnable + 4, 1);
  announce_buffers(&rig, 4, false);
  start(&rig);
  Handle buffer = next_buffer(&rig);
  CHECK(buffer_number(&rig, buffer, INFO_PAYLOAD_TYPE) == 4);
  CHECK(buffer_number(&rig, buffer, INFO_HAS_CHUNKS));
  ChunkEntry list[8];
  size_t count = 1;
  EXPECT(GC_ERR_BUFFER_TOO_SMALL, DSGetBufferChunkData(rig.stream, buffer, list, &count));
  OK(DSGetBufferChunkData(rig.stream, buffer, NULL, &count));
  CHECK(count == 3);
  OK(DSGetBufferChunkData(rig.stream, buffer, list, &count));
  const uint8_t *base = (const uint8_t *)buffer_number(&rig, buffer, BUFFER_INFO_BASE);
  uint64_t width = read_register(rig.port, REGISTER_width);
  uint64_t id = buffer_number(&rig, buffer, INFO_FRAME_ID);
  CHECK(list[0].offset == 0 && is_gradient(base, width, list[0].length / width, id));
  CHECK(buffer_number(&rig, buffer, INFO_WIDTH) == width);
  CHECK(memcmp(base + list[1].offset, &width, 4) == 0);
  CHECK(list[2].offset + list[2].length + 8 == buffer_number(&rig, buffer, INFO_SIZE_FILLED));
  uint64_t layout = buffer_number(&rig, buffer, INFO_LAYOUT_ID);
  CHECK(layout && layout == buffer_number(&rig, next_buffer(&rig), INFO_LAYOUT_ID));
  stop(&rig);
}

static uint64_t part_number(const Rig *rig, Handle buffer, uint32_t part, int32_t command) {
  uint64_t value = 0;
  OK(DSGetBufferPartInfo(rig->stream, buffer, part, command, NULL, &value, &(size_t){8}));
  return value;
}

void multi_part(char **arguments) {
  enum { BASE = 0, DATA_SIZE = 1, WIDTH = 5, HEIGHT = 6 };
  open_library();
  Rig rig = open_rig(arguments[0]);
  CHECK(set_feature(rig.stream, "MultiPart", true) == GC_SUCCESS);
  announce_buffers(&rig, 4, true);
  start(&rig);
  Handle buffer = next_buffer(&rig);
  uint32_t count;
  OK(DSGetNumBufferParts(rig.stream, buffer, &count));
  CHECK(count == 2 && buffer_number(&rig, buffer, INFO_PAYLOAD_TYPE) == 10);
  EXPECT(GC_ERR_NO_DATA, DSGetBufferInfo(rig.stream, buffer, INFO_WIDTH, 0, 0, &(size_t){0}));
  EXPECT(GC_ERR_INVALID_INDEX, DSGetBufferPartInfo(rig.stream, buffer, 2, 0, 0, 0, &(size_t){0}));
  uint64_t width = part_number(&rig, buffer, 0, WIDTH), height = part_number(&rig, buffer, 0, HEIGHT);
  uint64_t first = part_number(&rig, buffer, 0, BASE), second = part_number(&rig, buffer, 1, BASE);
  CHECK(is_gradient((uint8_t *)first, width, height, buffer_number(&rig, buffer, INFO_FRAME_ID)));
  CHECK(second == first + part_number(&rig, buffer, 0, DATA_SIZE));
  CHECK(second + part_number(&rig, buffer, 1, DATA_SIZE) ==
        first + buffer_number(&rig, buffer, INFO_SIZE_FILLED));
  stop(&rig);
}

void camera_events(char **arguments) {
  open_library();
  Rig rig = open_rig(arguments[0]);
  Handle event;
  OK(GCRegisterEvent(rig.device, EVENT_REMOTE_DEVICE, &event));
  write_register(rig.port, REGISTER_exposureEndEvent, 1);
  announce_buffers(&rig, 4, true);
  start(&rig);
  uint8_t data[2048], item[2048];
  size_t size = sizeof data, item_size = sizeof item;
  EXPECT(GC_ERR_BUFFER_TOO_SMALL, EventGetData(event, data, &(size_t){4}, PATIENCE));
  OK(EventGetData(event, data, &size, 0));
  CHECK(size == 24 && data[0] == 0x42 && data[3] == 0xC0 && data[5] == 16);
  char id[16];
  uint64_t number;
  OK(EventGetDataInfo(event, data, size, EVENT_DATA_ID, NULL, id, &(size_t){sizeof id}));
  OK(EventGetDataInfo(event, data, size, EVENT_DATA_NUMID, NULL, &number, &(size_t){8}));
  OK(EventGetDataInfo(event, data, size, EVENT_DATA_VALUE, NULL, item, &item_size));
  CHECK(number == EXPOSURE_END_EVENT && strtoul(id, NULL, 16) == number);
  CHECK(item_size == size && memcmp(item, data, size) == 0);
  CHECK((uint64_t)(data[14] << 8 | data[15]) == buffer_number(&rig, next_buffer(&rig), INFO_FRAME_ID));
  stop(&rig);
}

static void grab_in_thread(void *camera) { grab_and_close(camera, 20); }

void two_cameras(char **arguments) {
  open_library();
  uint32_t count;
  OK(IFUpdateDeviceList(loopback, NULL, 1000));
  OK(IFGetNumDevices(loopback, &count));
  CHECK(count == 2);
  Thread *other = start_thread(grab_in_thread, arguments[1]);
  grab_in_thread(arguments[0]);
  join_thread(other);
}
