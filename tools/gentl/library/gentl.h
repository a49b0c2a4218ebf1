// The 57 functions of GenTL 1.5, and those of its numbers that the C code needs. These are our own
// declarations, for 64-bit programs. ../standard.ts has the numbers that the TypeScript code needs.

#ifndef GIGERX_GENTL_H
#define GIGERX_GENTL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

_Static_assert(sizeof(void *) == 8, "The GenTL producer needs a 64-bit system.");

typedef void *Handle;
/** Zero, or one of the error codes below. */
typedef int32_t Status;

enum {
  GC_SUCCESS = 0,
  GC_ERR_ERROR = -1001,
  GC_ERR_NOT_INITIALIZED = -1002,
  GC_ERR_NOT_IMPLEMENTED = -1003,
  GC_ERR_RESOURCE_IN_USE = -1004,
  GC_ERR_ACCESS_DENIED = -1005,
  GC_ERR_INVALID_HANDLE = -1006,
  GC_ERR_INVALID_ID = -1007,
  GC_ERR_NO_DATA = -1008,
  GC_ERR_INVALID_PARAMETER = -1009,
  GC_ERR_IO = -1010,
  GC_ERR_TIMEOUT = -1011,
  GC_ERR_ABORT = -1012,
  GC_ERR_INVALID_BUFFER = -1013,
  GC_ERR_NOT_AVAILABLE = -1014,
  GC_ERR_INVALID_ADDRESS = -1015,
  GC_ERR_BUFFER_TOO_SMALL = -1016,
  GC_ERR_INVALID_INDEX = -1017,
  GC_ERR_PARSING_CHUNK_DATA = -1018,
  GC_ERR_INVALID_VALUE = -1019,
  GC_ERR_RESOURCE_EXHAUSTED = -1020,
  GC_ERR_OUT_OF_MEMORY = -1021,
  GC_ERR_BUSY = -1022,
};

enum { TYPE_STRING = 1, TYPE_INT32 = 5, TYPE_UINT64 = 8, TYPE_PTR = 10, TYPE_BOOL8, TYPE_SIZET };

enum {
  FLUSH_INPUT_TO_OUTPUT,
  FLUSH_OUTPUT_DISCARD,
  FLUSH_ALL_TO_INPUT,
  FLUSH_UNQUEUED_TO_INPUT,
  FLUSH_ALL_DISCARD,
};

enum {
  MODULE_INFO_ID = 0,
  STREAM_INFO_NUM_DELIVERED = 1,
  STREAM_INFO_NUM_ANNOUNCED = 3,
  STREAM_INFO_NUM_QUEUED = 4,
  STREAM_INFO_NUM_AWAIT_DELIVERY = 5,
  STREAM_INFO_IS_GRABBING = 8,
};

enum {
  BUFFER_INFO_BASE = 0,
  BUFFER_INFO_SIZE = 1,
  BUFFER_INFO_USER_PTR = 2,
  BUFFER_INFO_IS_QUEUED = 5,
  BUFFER_INFO_IS_ACQUIRING = 6,
  BUFFER_INFO_LAST = 30,
  PART_INFO_LAST = 11,
};

enum { EVENT_ERROR = 0, EVENT_NEW_BUFFER = 1, EVENT_REMOTE_DEVICE = 4 };

enum {
  EVENT_INFO_TYPE,
  EVENT_INFO_NUM_IN_QUEUE,
  EVENT_INFO_NUM_FIRED,
  EVENT_INFO_SIZE_MAX,
  EVENT_INFO_DATA_SIZE_MAX,
};

enum { EVENT_DATA_ID, EVENT_DATA_VALUE, EVENT_DATA_NUMID };

#define GENTL_INFINITE UINT64_MAX

#pragma pack(push, 1)
typedef struct {
  Handle buffer;
  void *user;
} NewBufferEvent;

typedef struct {
  uint64_t address;
  void *bytes;
  size_t size;
} PortEntry;

typedef struct {
  uint64_t id;
  ptrdiff_t offset;
  size_t length;
} ChunkEntry;
#pragma pack(pop)

#ifndef GENTL_API
#ifdef _WIN32
#define GENTL_API __declspec(dllexport) Status
#else
#define GENTL_API __attribute__((visibility("default"))) Status
#endif
#endif

/** The four arguments with which every info function ends. */
#define INFO_ARGUMENTS int32_t command, int32_t *type, void *out, size_t *size

GENTL_API GCInitLib(void);
GENTL_API GCCloseLib(void);
GENTL_API GCGetInfo(INFO_ARGUMENTS);
GENTL_API GCGetLastError(Status *code, char *out, size_t *size);

GENTL_API TLOpen(Handle *system);
GENTL_API TLClose(Handle system);
GENTL_API TLGetInfo(Handle system, INFO_ARGUMENTS);
GENTL_API TLUpdateInterfaceList(Handle system, bool *changed, uint64_t timeout);
GENTL_API TLGetNumInterfaces(Handle system, uint32_t *count);
GENTL_API TLGetInterfaceID(Handle system, uint32_t index, char *out, size_t *size);
GENTL_API TLGetInterfaceInfo(Handle system, const char *id, INFO_ARGUMENTS);
GENTL_API TLOpenInterface(Handle system, const char *id, Handle *card);

GENTL_API IFClose(Handle card);
GENTL_API IFGetInfo(Handle card, INFO_ARGUMENTS);
GENTL_API IFUpdateDeviceList(Handle card, bool *changed, uint64_t timeout);
GENTL_API IFGetNumDevices(Handle card, uint32_t *count);
GENTL_API IFGetDeviceID(Handle card, uint32_t index, char *out, size_t *size);
GENTL_API IFGetDeviceInfo(Handle card, const char *id, INFO_ARGUMENTS);
GENTL_API IFOpenDevice(Handle card, const char *id, int32_t access, Handle *device);
GENTL_API IFGetParentTL(Handle card, Handle *system);

GENTL_API DevClose(Handle device);
GENTL_API DevGetInfo(Handle device, INFO_ARGUMENTS);
GENTL_API DevGetPort(Handle device, Handle *port);
GENTL_API DevGetNumDataStreams(Handle device, uint32_t *count);
GENTL_API DevGetDataStreamID(Handle device, uint32_t index, char *out, size_t *size);
GENTL_API DevOpenDataStream(Handle device, const char *id, Handle *stream);
GENTL_API DevGetParentIF(Handle device, Handle *card);

GENTL_API DSClose(Handle stream);
GENTL_API DSGetInfo(Handle stream, INFO_ARGUMENTS);
GENTL_API DSGetParentDev(Handle stream, Handle *device);
GENTL_API DSStartAcquisition(Handle stream, int32_t flags, uint64_t frames);
GENTL_API DSStopAcquisition(Handle stream, int32_t flags);
GENTL_API DSAnnounceBuffer(Handle stream, void *memory, size_t size, void *user, Handle *buffer);
GENTL_API DSAllocAndAnnounceBuffer(Handle stream, size_t size, void *user, Handle *buffer);
GENTL_API DSRevokeBuffer(Handle stream, Handle buffer, void **memory, void **user);
GENTL_API DSQueueBuffer(Handle stream, Handle buffer);
GENTL_API DSFlushQueue(Handle stream, int32_t operation);
GENTL_API DSGetBufferID(Handle stream, uint32_t index, Handle *buffer);
GENTL_API DSGetBufferInfo(Handle stream, Handle buffer, INFO_ARGUMENTS);
GENTL_API DSGetBufferChunkData(Handle stream, Handle buffer, ChunkEntry *chunks, size_t *count);
GENTL_API DSGetNumBufferParts(Handle stream, Handle buffer, uint32_t *count);
GENTL_API DSGetBufferPartInfo(Handle stream, Handle buffer, uint32_t part, INFO_ARGUMENTS);

GENTL_API GCReadPort(Handle port, uint64_t address, void *bytes, size_t *size);
GENTL_API GCWritePort(Handle port, uint64_t address, const void *bytes, size_t *size);
GENTL_API GCReadPortStacked(Handle port, PortEntry *entries, size_t *count);
GENTL_API GCWritePortStacked(Handle port, PortEntry *entries, size_t *count);
GENTL_API GCGetPortInfo(Handle port, INFO_ARGUMENTS);
GENTL_API GCGetPortURL(Handle port, char *out, size_t *size);
GENTL_API GCGetNumPortURLs(Handle port, uint32_t *count);
GENTL_API GCGetPortURLInfo(Handle port, uint32_t index, INFO_ARGUMENTS);

GENTL_API GCRegisterEvent(Handle module, int32_t event_type, Handle *event);
GENTL_API GCUnregisterEvent(Handle module, int32_t event_type);
GENTL_API EventGetData(Handle event, void *out, size_t *size, uint64_t timeout);
GENTL_API EventGetDataInfo(Handle event, const void *data, size_t length, INFO_ARGUMENTS);
GENTL_API EventGetInfo(Handle event, INFO_ARGUMENTS);
GENTL_API EventFlush(Handle event);
GENTL_API EventKill(Handle event);

#endif
