// A GenTL consumer for tests: consumer LIBRARY SCENARIO CAMERA [ARGUMENT...]
// It loads the library as vision programs do, and ends with status 1 at the first wrong answer.
// The emulator's register addresses come as -D flags, named REGISTER_*.

#ifndef CONSUMER_H
#define CONSUMER_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define GENTL_API Status
#include "../../../../tools/gentl/library/gentl.h"

#define ALL_FUNCTIONS(X) \
  X(GCInitLib) X(GCCloseLib) X(GCGetInfo) X(GCGetLastError) X(TLOpen) X(TLClose) X(TLGetInfo) \
  X(TLUpdateInterfaceList) X(TLGetNumInterfaces) X(TLGetInterfaceID) X(TLGetInterfaceInfo) \
  X(TLOpenInterface) X(IFClose) X(IFGetInfo) X(IFUpdateDeviceList) X(IFGetNumDevices) \
  X(IFGetDeviceID) X(IFGetDeviceInfo) X(IFOpenDevice) X(IFGetParentTL) X(DevClose) X(DevGetInfo) \
  X(DevGetPort) X(DevGetNumDataStreams) X(DevGetDataStreamID) X(DevOpenDataStream) \
  X(DevGetParentIF) X(DSClose) X(DSGetInfo) X(DSGetParentDev) X(DSStartAcquisition) \
  X(DSStopAcquisition) X(DSAnnounceBuffer) X(DSAllocAndAnnounceBuffer) X(DSRevokeBuffer) \
  X(DSQueueBuffer) X(DSFlushQueue) X(DSGetBufferID) X(DSGetBufferInfo) X(DSGetBufferChunkData) \
  X(DSGetNumBufferParts) X(DSGetBufferPartInfo) X(GCReadPort) X(GCWritePort) X(GCReadPortStacked) \
  X(GCWritePortStacked) X(GCGetPortInfo) X(GCGetPortURL) X(GCGetNumPortURLs) X(GCGetPortURLInfo) \
  X(GCRegisterEvent) X(GCUnregisterEvent) X(EventGetData) X(EventGetDataInfo) X(EventGetInfo) \
  X(EventFlush) X(EventKill)

#define DECLARE_POINTER(name) __typeof__(&name) name;
typedef struct {
  ALL_FUNCTIONS(DECLARE_POINTER)
} Functions;
extern Functions tl;

enum { ACCESS_READ_ONLY = 2, ACCESS_CONTROL = 3, ACCESS_EXCLUSIVE = 4, STOP_KILL = 1 };
enum { STREAM_UNDERRUNS = 2, DEVICE_ACCESS_STATUS = 5, PAYLOAD_DEVICE_SPECIFIC = 9 };
enum {
  INFO_NEW_DATA = 4, INFO_IS_INCOMPLETE = 7, INFO_SIZE_FILLED = 9, INFO_WIDTH = 10,
  INFO_HEIGHT = 11, INFO_FRAME_ID = 16, INFO_PAYLOAD_TYPE = 19, INFO_LAYOUT_ID = 24,
  INFO_LARGER_THAN_BUFFER = 29, INFO_HAS_CHUNKS = 30, INFO_FAILURE_REASON = 1000,
};
/** How long to wait for something that must happen, in ms. */
enum { PATIENCE = 30000, MAX_BUFFERS = 64 };

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
#define EXPECT(code, call) expect(code, tl.call, #call, __FILE__, __LINE__)
#define OK(call) EXPECT(GC_SUCCESS, call)

void check(bool holds, const char *text, const char *file, int line);
void expect(Status wanted, Status got, const char *text, const char *file, int line);
bool last_error_has(const char *words);

/** An open camera with its stream. */
typedef struct {
  Handle device, port, stream, new_buffer;
  /** The memory that was announced, where the consumer brought its own. */
  void *memory[MAX_BUFFERS];
} Rig;

extern Handle system_handle, loopback;

// steps.c
void open_library(void);
Rig open_rig(const char *camera);
uint32_t read_register(Handle port, uint32_t address);
void write_register(Handle port, uint32_t address, uint32_t value);
/** Features of the stream module that are numbers. An enumeration goes by its entry's index. */
int64_t get_feature(Handle module, const char *name);
Status set_feature(Handle module, const char *name, int64_t value);
uint64_t stream_number(const Rig *rig, int32_t command);
uint64_t buffer_number(const Rig *rig, Handle buffer, int32_t command);
void announce_buffers(Rig *rig, int count, bool own_memory);
void start(Rig *rig);
/** Also revokes the buffers. It must work whatever has died. */
void stop(Rig *rig);
Handle next_buffer(const Rig *rig);
bool is_gradient(const uint8_t *pixels, uint64_t width, uint64_t height, uint64_t frame_id);
bool holds_exact_image(const Rig *rig, Handle buffer);
void take_exact_frames(const Rig *rig, int count);
void grab_and_close(const char *camera, int frames);
#define WAIT_UNTIL(condition) \
  for (int waited = 0; !(condition); waited += 10) CHECK(waited < PATIENCE), sleep_ms(10)

// host.c
void load_library(const char *path);
void sleep_ms(int ms);
typedef struct Thread Thread;
Thread *start_thread(void (*body)(void *), void *argument);
void join_thread(Thread *thread);
/** The id of this process's Deno child, or 0. */
long deno_process(void);
void kill_process(long id);
/** Tells the test that it is its turn. */
void announce(const char *line);

typedef void Scenario(char **arguments);
Scenario frames, damaged_frames, slow_consumer, chunks, multi_part, camera_events, two_cameras;
Scenario module_rules, buffer_rules, wait_rules, random_calls;
Scenario killed_process, dead_camera, stream_until_killed, hung_process, forked, without_readv;

#endif
