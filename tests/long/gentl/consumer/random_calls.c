// Several threads call all 57 functions in a seeded random order, with handles that are right,
// stale or of the wrong kind. Each call must return a GenTL code, and the sanitizers stay silent.

#include <stdatomic.h>

#include "consumer.h"

enum { SYSTEM, INTERFACE, DEVICE, PORT, STREAM, BUFFER, EVENT, KINDS };
enum { THREADS = 3, PAYLOAD = 64 * 64 };

static _Atomic(Handle) newest[KINDS];
static atomic_int frames_taken;
static const char *camera;
static char interface_id[256];
static int calls_per_thread;
static _Thread_local uint64_t state;
static _Thread_local bool is_gentle;

static uint32_t below(uint32_t limit) {
  state = state * 6364136223846793005u + 1442695040888963407u;
  return (uint32_t)(state >> 33) % limit;
}

static Handle handle(int kind) {
  if (below(30) == 0) return below(2) ? NULL : (char *)newest[kind] - 16 * below(40);
  return newest[below(30) == 0 ? (int)below(KINDS) : kind];
}

static Handle any_module(void) { return handle((int)below(STREAM + 1)); }

static Status keep(int kind, Status status, const Handle *result) {
  if (!status) newest[kind] = *result;
  return status;
}

/** Opens what is closed and starts what is stopped, so that most calls meet a running stream. */
static Status set_up(void) {
  Handle made = NULL;
  tl.GCInitLib();
  keep(SYSTEM, tl.TLOpen(&made), &made);
  keep(INTERFACE, tl.TLOpenInterface(newest[SYSTEM], interface_id, &made), &made);
  keep(DEVICE, tl.IFOpenDevice(newest[INTERFACE], camera, ACCESS_CONTROL, &made), &made);
  keep(PORT, tl.DevGetPort(newest[DEVICE], &made), &made);
  keep(STREAM, tl.DevOpenDataStream(newest[DEVICE], "Stream0", &made), &made);
  keep(EVENT, tl.GCRegisterEvent(newest[STREAM], EVENT_NEW_BUFFER, &made), &made);
  keep(BUFFER, tl.DSAllocAndAnnounceBuffer(newest[STREAM], PAYLOAD, NULL, &made), &made);
  tl.DSQueueBuffer(newest[STREAM], made);
  tl.DSStartAcquisition(newest[STREAM], 0, GENTL_INFINITE);
  return tl.GCWritePort(newest[PORT], REGISTER_acquire, "\0\0\0\1", &(size_t){4});
}

static Status tear_down(void) {
  switch (below(8)) {
  case 0: return tl.GCCloseLib();
  case 1: return tl.TLClose(handle(SYSTEM));
  case 2: return tl.IFClose(handle(INTERFACE));
  case 3: return tl.DevClose(handle(DEVICE));
  case 4: return tl.DSClose(handle(STREAM));
  case 5: return tl.GCUnregisterEvent(handle(STREAM), (int32_t)below(3));
  default: return tl.DSStopAcquisition(handle(STREAM), (int32_t)below(3));
  }
}

/** The memory is freed only once the producer has given it back. */
static Status use_own_memory(void) {
  Handle stream = newest[STREAM], buffer;
  char *memory = malloc(PAYLOAD);
  Status status = tl.DSAnnounceBuffer(stream, memory, PAYLOAD - below(2), NULL, &buffer);
  if (!status) tl.DSQueueBuffer(stream, buffer), sleep_ms((int)below(10));
  while (!status && tl.DSRevokeBuffer(stream, buffer, NULL, NULL) == GC_ERR_BUSY) {
    tl.DSFlushQueue(stream, FLUSH_ALL_DISCARD);
  }
  // While another thread's GCCloseLib runs, the memory is not ours yet. GCInitLib waits for that.
  tl.GCInitLib();
  free(memory);
  return tl.DSFlushQueue(stream, FLUSH_UNQUEUED_TO_INPUT);
}

static Status take_frame(void) {
  NewBufferEvent data;
  Status status = tl.EventGetData(handle(EVENT), &data, &(size_t){sizeof data}, below(10));
  if (status) return status;
  frames_taken++;
  newest[BUFFER] = data.buffer;
  return below(4) ? tl.DSQueueBuffer(handle(STREAM), data.buffer) : 0;
}

/** `out` has exactly `*size` bytes, so that AddressSanitizer sees any write past them. */
static Status random_call(void *out, size_t *size) {
  int32_t command = (int32_t)below(34) - 1, type;
  uint32_t index = below(3), count;
  uint64_t address = below(2) ? 1024 * below(90) : (1ull << 32) + below(100);
  Handle made;
  PortEntry entry = {address, out, size ? *size : 0};
  size_t chunk_room = size ? *size / sizeof(ChunkEntry) : 0;
#define INFO command, below(5) ? &type : NULL, out, size
  switch (below(58)) {
  case 0: return tl.GCGetInfo(INFO);
  case 1: return tl.TLGetInfo(handle(SYSTEM), INFO);
  case 2: return tl.TLUpdateInterfaceList(handle(SYSTEM), NULL, 0);
  case 3: return tl.TLGetNumInterfaces(handle(SYSTEM), &count);
  case 4: return tl.TLGetInterfaceID(handle(SYSTEM), index, out, size);
  case 5: return tl.TLGetInterfaceInfo(handle(SYSTEM), index ? interface_id : NULL, INFO);
  case 6: return tl.IFGetInfo(handle(INTERFACE), INFO);
  case 7: return tl.IFUpdateDeviceList(handle(INTERFACE), &(bool){false}, 0);
  case 8: return tl.IFGetNumDevices(handle(INTERFACE), index ? &count : NULL);
  case 9: return tl.IFGetDeviceID(handle(INTERFACE), index, out, size);
  case 10: return tl.IFGetDeviceInfo(handle(INTERFACE), camera, INFO);
  case 11: return tl.IFGetParentTL(handle(INTERFACE), &made);
  case 12: return tl.DevGetInfo(handle(DEVICE), INFO);
  case 13: return tl.DevGetNumDataStreams(handle(DEVICE), &count);
  case 14: return tl.DevGetDataStreamID(handle(DEVICE), index, out, size);
  case 15: return tl.DevGetParentIF(handle(DEVICE), &made);
  case 16: return tl.DSGetInfo(handle(STREAM), INFO);
  case 17: return tl.DSGetParentDev(handle(STREAM), index ? &made : NULL);
  case 18: return tl.DSStartAcquisition(handle(STREAM), 0, below(500));
  case 19: return tl.DSRevokeBuffer(handle(STREAM), handle(BUFFER), NULL, &made);
  case 20: return tl.DSQueueBuffer(handle(STREAM), handle(BUFFER));
  case 21: return tl.DSFlushQueue(handle(STREAM), (int32_t)below(6));
  case 22: return keep(BUFFER, tl.DSGetBufferID(handle(STREAM), index, &made), &made);
  case 23: return tl.DSGetBufferInfo(handle(STREAM), handle(BUFFER), INFO);
  case 24: return tl.DSGetBufferChunkData(handle(STREAM), handle(BUFFER), out, &chunk_room);
  case 25: return tl.DSGetNumBufferParts(handle(STREAM), handle(BUFFER), &count);
  case 26: return tl.DSGetBufferPartInfo(handle(STREAM), handle(BUFFER), index, INFO);
  case 27: return tl.GCReadPort(any_module(), address, out, size);
  case 28: return tl.GCWritePort(any_module(), 1024 * below(6), out, size);
  case 29: return tl.GCReadPortStacked(any_module(), &entry, &(size_t){1});
  case 30: return entry.address = 0x7000000, tl.GCWritePortStacked(any_module(), &entry, &(size_t){1});
  case 31: return tl.GCGetPortInfo(any_module(), INFO);
  case 32: return tl.GCGetPortURL(any_module(), out, size);
  case 33: return tl.GCGetNumPortURLs(any_module(), &count);
  case 34: return tl.GCGetPortURLInfo(any_module(), index / 2, INFO);
  case 35: return tl.GCRegisterEvent(handle((int)below(PORT)), (int32_t)below(7), &made);
  case 36: return tl.EventGetData(handle(EVENT), out, size, 0);
  case 37: return tl.EventGetDataInfo(handle(EVENT), &entry, below(sizeof entry), INFO);
  case 38: return tl.EventGetInfo(handle(EVENT), INFO);
  case 39: return tl.EventFlush(handle(EVENT));
  case 40: return tl.EventKill(handle(EVENT));
  case 41: return tl.GCGetLastError(&type, out, size);
  case 42: return use_own_memory();
  case 43: return below(12) == 0 && !is_gentle ? tear_down() : GC_SUCCESS;
  case 44: return set_up();
  default: return take_frame();
  }
}

static void call_at_random(void *seed) {
  state = (uintptr_t)seed;
  is_gentle = state % THREADS == 0;
  for (int i = 0; i < calls_per_thread; i++) {
    size_t size = below(3) ? 8u << below(6) : below(20);
    void *out = below(8) ? calloc(1, size) : NULL;
    Status status = random_call(out, below(20) ? &size : NULL);
    CHECK(status == GC_SUCCESS || (status <= GC_ERR_NOT_INITIALIZED && status >= GC_ERR_BUSY));
    free(out);
  }
}

/** Arguments: the camera's address, the seed, and the calls for each thread. */
void random_calls(char **arguments) {
  camera = arguments[0];
  calls_per_thread = atoi(arguments[2]);
  open_library();
  OK(IFGetInfo(loopback, 0, NULL, interface_id, &(size_t){sizeof interface_id}));
  OK(TLClose(system_handle));
  CHECK(set_up() == GC_SUCCESS);
  Thread *threads[THREADS];
  for (uintptr_t i = 0; i < THREADS; i++) {
    threads[i] = start_thread(call_at_random, (void *)(THREADS * (uintptr_t)atoi(arguments[1]) + i));
  }
  // With an odd seed, the Deno process dies in the middle of it all.
  WAIT_UNTIL(frames_taken >= 20);
  long process = deno_process();
  if (process && atoi(arguments[1]) % 2) kill_process(process);
  for (int i = 0; i < THREADS; i++) join_thread(threads[i]);
  tl.GCCloseLib();
  open_library();
  grab_and_close(camera, 5);
}
