// Scenarios that hold the producer to GenTL's error codes and states.

#include "consumer.h"

static int32_t access_status(const char *camera) {
  int32_t status;
  OK(IFGetDeviceInfo(loopback, camera, DEVICE_ACCESS_STATUS, NULL, &status, &(size_t){4}));
  return status;
}

static void size_rules(void) {
  char text[64];
  size_t size = 0;
  int32_t type;
  OK(GCGetInfo(4, &type, NULL, &size));
  CHECK(size == 4 && type == TYPE_STRING);
  EXPECT(GC_ERR_BUFFER_TOO_SMALL, GCGetInfo(4, &type, text, &(size_t){3}));
  EXPECT(GC_ERR_INVALID_PARAMETER, GCGetInfo(4, &type, text, NULL));
  EXPECT(GC_ERR_NOT_IMPLEMENTED, GCGetInfo(999, &type, text, &size));
  OK(TLGetInfo(system_handle, 4, NULL, text, &size));
  CHECK(strcmp(text, "GEV") == 0 && last_error_has("999"));
}

static void port_rules(const Rig *rig) {
  char vendor[8] = "";
  uint32_t word;
  OK(GCReadPort(rig->port, 0x49, vendor, &(size_t){5}));
  CHECK(strcmp(vendor, "igerx") == 0);
  OK(GCWritePort(rig->port, 0xE9, "ab", &(size_t){2}));
  CHECK(read_register(rig->port, 0xE8) == ('a' << 16 | 'b' << 8));
  EXPECT(GC_ERR_INVALID_ADDRESS, GCReadPort(rig->port, 0x7000000, &word, &(size_t){4}));
  EXPECT(GC_ERR_INVALID_ADDRESS, GCReadPort(rig->port, UINT64_MAX, &word, &(size_t){4}));
  EXPECT(GC_ERR_INVALID_ADDRESS, GCReadPort(rig->stream, 0x7000000, &word, &(size_t){4}));
  EXPECT(GC_ERR_INVALID_INDEX, GCGetPortURLInfo(rig->port, 1, 0, NULL, NULL, &(size_t){0}));
  PortEntry entries[] = {{0x48, vendor, 4}, {0x7000000, &word, 4}, {0x48, &word, 4}};
  size_t count = 3;
  EXPECT(GC_ERR_INVALID_ADDRESS, GCReadPortStacked(rig->port, entries, &count));
  CHECK(count == 1 && memcmp(vendor, "gige", 4) == 0);
  CHECK(set_feature(rig->stream, "MaxNumBuffer", 0) == GC_ERR_INVALID_VALUE);
  CHECK(last_error_has("MaxNumBuffer"));
  CHECK(set_feature(rig->stream, "StreamLostFrameCount", 0) == GC_ERR_ACCESS_DENIED);
}

/** Another program controls the second camera. */
void module_rules(char **arguments) {
  Handle other;
  EXPECT(GC_ERR_NOT_INITIALIZED, TLOpen(&other));
  EXPECT(GC_ERR_NOT_INITIALIZED, GCCloseLib());
  open_library();
  EXPECT(GC_ERR_RESOURCE_IN_USE, GCInitLib());
  EXPECT(GC_ERR_RESOURCE_IN_USE, TLOpen(&other));
  EXPECT(GC_ERR_INVALID_PARAMETER, TLOpen(NULL));
  EXPECT(GC_ERR_INVALID_ID, TLOpenInterface(system_handle, "nothing", &other));
  EXPECT(GC_ERR_INVALID_INDEX, IFGetDeviceID(loopback, 0, NULL, &(size_t){0}));
  EXPECT(GC_ERR_INVALID_ID, IFOpenDevice(loopback, "nothing", ACCESS_CONTROL, &other));
  EXPECT(GC_ERR_INVALID_PARAMETER, IFOpenDevice(loopback, arguments[0], 1, &other));
  EXPECT(GC_ERR_INVALID_HANDLE, DevClose(loopback));
  CHECK(last_error_has("an interface"));
  size_rules();

  CHECK(access_status(arguments[0]) == 1 && access_status(arguments[1]) == 4);
  EXPECT(GC_ERR_ACCESS_DENIED, IFOpenDevice(loopback, arguments[1], ACCESS_CONTROL, &other));
  Handle port;
  OK(IFOpenDevice(loopback, arguments[1], ACCESS_READ_ONLY, &other));
  OK(DevGetPort(other, &port));
  CHECK(read_register(port, REGISTER_width) > 0 && access_status(arguments[1]) == 6);
  EXPECT(GC_ERR_ACCESS_DENIED, GCWritePort(port, REGISTER_width, "abcd", &(size_t){4}));

  Rig rig = open_rig(arguments[0]);
  CHECK(access_status(arguments[0]) == 5);
  EXPECT(GC_ERR_RESOURCE_IN_USE, IFOpenDevice(loopback, arguments[0], ACCESS_CONTROL, &other));
  EXPECT(GC_ERR_RESOURCE_IN_USE, DevOpenDataStream(rig.device, "Stream0", &other));
  EXPECT(GC_ERR_RESOURCE_IN_USE, GCRegisterEvent(rig.stream, EVENT_NEW_BUFFER, &other));
  EXPECT(GC_ERR_NOT_IMPLEMENTED, GCRegisterEvent(rig.device, EVENT_NEW_BUFFER, &other));
  OK(DSGetParentDev(rig.stream, &other));
  CHECK(other == rig.device);
  port_rules(&rig);

  // Closing a module closes all below it, and releases the camera.
  announce_buffers(&rig, 2, false);
  start(&rig);
  OK(TLClose(system_handle));
  EXPECT(GC_ERR_INVALID_HANDLE, DSClose(rig.stream));
  EXPECT(GC_ERR_INVALID_HANDLE, EventKill(rig.new_buffer));
  OK(GCCloseLib());
  EXPECT(GC_ERR_NOT_INITIALIZED, DevClose(rig.device));
  open_library();
  EXPECT(GC_ERR_INVALID_HANDLE, DevClose(rig.device));
  CHECK(access_status(arguments[0]) == 1);
}

static bool queues_are(const Rig *rig, uint64_t input, uint64_t output) {
  return stream_number(rig, STREAM_INFO_NUM_QUEUED) == input &&
         stream_number(rig, STREAM_INFO_NUM_AWAIT_DELIVERY) == output;
}

void buffer_rules(char **arguments) {
  open_library();
  Rig rig = open_rig(arguments[0]);
  Handle stream = rig.stream, small, other;
  static char memory[100];
  EXPECT(GC_ERR_INVALID_BUFFER, DSStartAcquisition(stream, 0, 1));
  EXPECT(GC_ERR_RESOURCE_IN_USE, DSStopAcquisition(stream, 0));
  EXPECT(GC_ERR_OUT_OF_MEMORY, DSAllocAndAnnounceBuffer(stream, SIZE_MAX, NULL, &other));
  OK(DSAnnounceBuffer(stream, memory, 99, &rig, &small));
  EXPECT(GC_ERR_RESOURCE_IN_USE, DSAnnounceBuffer(stream, memory + 50, 50, NULL, &other));
  EXPECT(GC_ERR_BUFFER_TOO_SMALL, DSStartAcquisition(stream, 0, 1));
  CHECK(last_error_has("PayloadSize"));
  OK(DSQueueBuffer(stream, small));
  EXPECT(GC_ERR_RESOURCE_IN_USE, DSQueueBuffer(stream, small));
  EXPECT(GC_ERR_BUSY, DSRevokeBuffer(stream, small, NULL, NULL));

  // A buffer that was flushed to the output has no frame, and says so in every way.
  OK(DSFlushQueue(stream, FLUSH_INPUT_TO_OUTPUT));
  CHECK(next_buffer(&rig) == small && !buffer_number(&rig, small, INFO_NEW_DATA));
  CHECK(buffer_number(&rig, small, INFO_IS_INCOMPLETE));
  CHECK(buffer_number(&rig, small, INFO_PAYLOAD_TYPE) == PAYLOAD_DEVICE_SPECIFIC);
  OK(DSRevokeBuffer(stream, small, NULL, NULL));
  EXPECT(GC_ERR_INVALID_HANDLE, DSQueueBuffer(stream, small));

  // After the frames that were asked for, it halts and still expects a stop.
  announce_buffers(&rig, 4, false);
  EXPECT(GC_ERR_INVALID_PARAMETER, DSStartAcquisition(stream, 0, 0));
  OK(DSStartAcquisition(stream, 0, 2));
  sleep_ms(200);
  CHECK(get_feature(stream, "Statistic_Total_Packet_Count") == 0);
  write_register(rig.port, REGISTER_acquire, 1);
  WAIT_UNTIL(!stream_number(&rig, STREAM_INFO_IS_GRABBING));
  EXPECT(GC_ERR_RESOURCE_IN_USE, DSStartAcquisition(stream, 0, 1));
  write_register(rig.port, REGISTER_acquire, 0);
  OK(DSStopAcquisition(stream, 0));
  CHECK(queues_are(&rig, 2, 2));
  Handle taken = next_buffer(&rig);
  EXPECT(GC_ERR_NO_DATA, DSGetNumBufferParts(stream, taken, &(uint32_t){0}));
  EXPECT(GC_ERR_NO_DATA, DSGetBufferChunkData(stream, taken, NULL, &(size_t){0}));
  OK(DSFlushQueue(stream, FLUSH_UNQUEUED_TO_INPUT));
  CHECK(queues_are(&rig, 3, 1) && buffer_number(&rig, taken, INFO_SIZE_FILLED) == 0);
  OK(DSFlushQueue(stream, FLUSH_OUTPUT_DISCARD));
  CHECK(queues_are(&rig, 3, 0));
  OK(DSFlushQueue(stream, FLUSH_ALL_TO_INPUT));
  CHECK(queues_are(&rig, 4, 0));
  EXPECT(GC_ERR_NOT_IMPLEMENTED, DSFlushQueue(stream, 5));
  OK(DSFlushQueue(stream, FLUSH_ALL_DISCARD));

  // A start needs no queued buffer. One announced later that is too small is not written past.
  start(&rig);
  OK(DSAnnounceBuffer(stream, memory, 99, &rig, &small));
  OK(DSQueueBuffer(stream, small));
  CHECK(next_buffer(&rig) == small && buffer_number(&rig, small, INFO_LARGER_THAN_BUFFER));
  CHECK(buffer_number(&rig, small, INFO_IS_INCOMPLETE) && memory[99] == 0);
  OK(DSRevokeBuffer(stream, small, NULL, NULL));
  stop(&rig);

  // The consumer's own AcquisitionMode stands, and it may start single frames again and again.
  write_register(rig.port, REGISTER_singleFrame, 1);
  announce_buffers(&rig, 2, true);
  OK(DSStartAcquisition(stream, 0, GENTL_INFINITE));
  CHECK(read_register(rig.port, REGISTER_singleFrame) == 1);
  for (int i = 0; i < 5; i++) {
    write_register(rig.port, REGISTER_acquire, 1);
    take_exact_frames(&rig, 1);
  }
  stop(&rig);
}

static void wait_for_abort(void *event) {
  NewBufferEvent data;
  Status status = tl.EventGetData(event, &data, &(size_t){sizeof data}, GENTL_INFINITE);
  // On a busy machine the event may be gone before this thread gets to wait.
  CHECK(status == GC_ERR_ABORT || status == GC_ERR_INVALID_HANDLE || status == GC_ERR_NOT_INITIALIZED);
}

static Thread *start_waiter(Handle event) {
  Thread *waiter = start_thread(wait_for_abort, event);
  sleep_ms(100);
  return waiter;
}

void wait_rules(char **arguments) {
  open_library();
  Rig rig = open_rig(arguments[0]);
  NewBufferEvent data;
  size_t size = sizeof data;
  EXPECT(GC_ERR_TIMEOUT, EventGetData(rig.new_buffer, &data, &size, 0));
  OK(EventKill(rig.new_buffer));
  EXPECT(GC_ERR_ABORT, EventGetData(rig.new_buffer, &data, &size, GENTL_INFINITE));
  EXPECT(GC_ERR_TIMEOUT, EventGetData(rig.new_buffer, &data, &size, 20));

  Thread *waiter = start_waiter(rig.new_buffer);
  OK(EventKill(rig.new_buffer));
  join_thread(waiter);
  waiter = start_waiter(rig.new_buffer);
  OK(GCUnregisterEvent(rig.stream, EVENT_NEW_BUFFER));
  join_thread(waiter);
  OK(GCRegisterEvent(rig.stream, EVENT_NEW_BUFFER, &rig.new_buffer));
  waiter = start_waiter(rig.new_buffer);
  OK(DevClose(rig.device));
  join_thread(waiter);
  waiter = start_waiter(open_rig(arguments[0]).new_buffer);
  OK(GCCloseLib());
  join_thread(waiter);
  OK(GCInitLib());
}
