// The usual steps of a consumer, which the scenarios share.

#include "consumer.h"

Handle system_handle, loopback;

/** The tests' network has one interface, whose name depends on the system. */
void open_library(void) {
  char id[256];
  OK(GCInitLib());
  OK(TLOpen(&system_handle));
  OK(TLUpdateInterfaceList(system_handle, NULL, 100));
  OK(TLGetInterfaceID(system_handle, 0, id, &(size_t){sizeof id}));
  OK(TLOpenInterface(system_handle, id, &loopback));
}

Rig open_rig(const char *camera) {
  Rig rig = {0};
  char id[64];
  OK(IFOpenDevice(loopback, camera, ACCESS_EXCLUSIVE, &rig.device));
  OK(DevGetPort(rig.device, &rig.port));
  OK(DevGetDataStreamID(rig.device, 0, id, &(size_t){sizeof id}));
  OK(DevOpenDataStream(rig.device, id, &rig.stream));
  OK(GCRegisterEvent(rig.stream, EVENT_NEW_BUFFER, &rig.new_buffer));
  return rig;
}

uint32_t read_register(Handle port, uint32_t address) {
  uint32_t value;
  OK(GCReadPort(port, address, &value, &(size_t){4}));
  return __builtin_bswap32(value);
}

void write_register(Handle port, uint32_t address, uint32_t value) {
  OK(GCWritePort(port, address, &(uint32_t){__builtin_bswap32(value)}, &(size_t){4}));
}

static uint64_t feature_address(Handle module, const char *name) {
  char url[256], pattern[128];
  OK(GCGetPortURL(module, url, &(size_t){sizeof url}));
  uint64_t address = strtoull(strchr(url, ';') + 1, NULL, 16);
  size_t size = strtoull(strrchr(url, ';') + 1, NULL, 16);
  char *xml = calloc(1, size + 1);
  OK(GCReadPort(module, address, xml, &size));
  snprintf(pattern, sizeof pattern, "Name=\"%sRegister\"><Address>", name);
  CHECK(strstr(xml, pattern));
  address = strtoull(strstr(xml, pattern) + strlen(pattern), NULL, 16);
  free(xml);
  return address;
}

int64_t get_feature(Handle module, const char *name) {
  int64_t value;
  OK(GCReadPort(module, feature_address(module, name), &value, &(size_t){8}));
  return value;
}

Status set_feature(Handle module, const char *name, int64_t value) {
  return tl.GCWritePort(module, feature_address(module, name), &value, &(size_t){8});
}

uint64_t stream_number(const Rig *rig, int32_t command) {
  uint64_t value = 0;
  OK(DSGetInfo(rig->stream, command, NULL, &value, &(size_t){8}));
  return value;
}

uint64_t buffer_number(const Rig *rig, Handle buffer, int32_t command) {
  uint64_t value = 0;
  OK(DSGetBufferInfo(rig->stream, buffer, command, NULL, &value, &(size_t){8}));
  return value;
}

void announce_buffers(Rig *rig, int count, bool own_memory) {
  size_t size = read_register(rig->port, REGISTER_payloadSize);
  for (int i = 0; i < count; i++) {
    Handle buffer;
    rig->memory[i] = own_memory ? malloc(size) : NULL;
    if (own_memory) OK(DSAnnounceBuffer(rig->stream, rig->memory[i], size, rig, &buffer));
    else OK(DSAllocAndAnnounceBuffer(rig->stream, size, rig, &buffer));
    OK(DSQueueBuffer(rig->stream, buffer));
  }
}

void start(Rig *rig) {
  OK(DSStartAcquisition(rig->stream, 0, GENTL_INFINITE));
  write_register(rig->port, REGISTER_acquire, 1);
}

void stop(Rig *rig) {
  tl.GCWritePort(rig->port, REGISTER_acquire, &(uint32_t){0}, &(size_t){4});
  OK(DSStopAcquisition(rig->stream, STOP_KILL));
  OK(DSFlushQueue(rig->stream, FLUSH_ALL_DISCARD));
  OK(EventFlush(rig->new_buffer));
  for (int i = 0; stream_number(rig, STREAM_INFO_NUM_ANNOUNCED) > 0; i++) {
    Handle buffer;
    void *memory, *user;
    OK(DSGetBufferID(rig->stream, 0, &buffer));
    OK(DSRevokeBuffer(rig->stream, buffer, &memory, &user));
    CHECK(memory == rig->memory[i] && user == rig);
    free(memory);
  }
  CHECK(!stream_number(rig, STREAM_INFO_IS_GRABBING));
}

Handle next_buffer(const Rig *rig) {
  NewBufferEvent data;
  OK(EventGetData(rig->new_buffer, &data, &(size_t){sizeof data}, PATIENCE));
  CHECK(data.user == rig);
  return data.buffer;
}

bool is_gradient(const uint8_t *pixels, uint64_t width, uint64_t height, uint64_t frame_id) {
  for (uint64_t y = 0; y < height; y++) {
    for (uint64_t x = 0; x < width; x++) {
      if (pixels[y * width + x] != (uint8_t)(x + y + frame_id)) return false;
    }
  }
  return width * height > 0;
}

bool holds_exact_image(const Rig *rig, Handle buffer) {
  uint64_t width = buffer_number(rig, buffer, INFO_WIDTH);
  uint64_t height = buffer_number(rig, buffer, INFO_HEIGHT);
  const uint8_t *pixels = (const uint8_t *)buffer_number(rig, buffer, BUFFER_INFO_BASE);
  return buffer_number(rig, buffer, INFO_SIZE_FILLED) == width * height &&
         is_gradient(pixels, width, height, buffer_number(rig, buffer, INFO_FRAME_ID));
}

/** On a busy machine a frame may fail. Any that is called complete must be exact. */
void take_exact_frames(const Rig *rig, int count) {
  for (int failed = 0; count > 0;) {
    Handle buffer = next_buffer(rig);
    if (buffer_number(rig, buffer, INFO_IS_INCOMPLETE)) CHECK(++failed < 20);
    else CHECK(holds_exact_image(rig, buffer)), count--;
    OK(DSQueueBuffer(rig->stream, buffer));
  }
}

void grab_and_close(const char *camera, int count) {
  Rig rig = open_rig(camera);
  announce_buffers(&rig, 4, true);
  start(&rig);
  take_exact_frames(&rig, count);
  stop(&rig);
  OK(DevClose(rig.device));
}
