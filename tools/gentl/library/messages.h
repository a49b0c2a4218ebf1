// The messages between this library and its Deno process. ../channel.ts declares the same layout
// and numbers, and explains each operation. Change PROTOCOL_VERSION in both when either changes.

#ifndef GIGERX_MESSAGES_H
#define GIGERX_MESSAGES_H

#include <stdint.h>

enum { PROTOCOL_VERSION = 1 };

typedef enum {
  // Either way.
  OP_REPLY,
  // To the Deno process.
  OP_HELLO,
  OP_QUIT,
  OP_OPEN,
  OP_CLOSE,
  OP_INFO,
  OP_UPDATE_LIST,
  OP_CHILD_COUNT,
  OP_CHILD_ID,
  OP_CHILD_INFO,
  OP_PORT_INFO,
  OP_URL_INFO,
  OP_URL_LIST,
  OP_READ,
  OP_WRITE,
  OP_START,
  OP_STOP,
  OP_BUFFER_QUEUED,
  OP_FLUSH,
  OP_REGISTER_EVENT,
  OP_EVENT_DATA_INFO,
  // From the Deno process.
  OP_FRAME,
  OP_EVENT,
  OP_FAULT,
  OP_STILL_WORKING,
} Operation;

typedef struct {
  uint32_t announced, queued, waiting, delivered;
} BufferCounts;

/** `payload_size` bytes follow it. A reply has the id of its request. */
typedef struct {
  uint32_t payload_size, id, operation;
  int32_t code;
  uint64_t handle, first, second;
  /** Filled in where the handle is a stream's. */
  BufferCounts buffers;
} Header;

_Static_assert(sizeof(Header) == 56, "channel.ts expects this size.");

/** Bits of a frame message's code. */
enum { FRAME_MAY_OVERWRITE = 1, FRAME_REPLACES_OLDER = 2 };

/** One answer about a frame, followed by `size` bytes. A negative type is an error code. */
typedef struct {
  int32_t subject, command, type;
  uint32_t size;
} Fact;

/** A fact's subject is the index of a part, or one of these. */
enum { ABOUT_BUFFER = -1, ABOUT_PART_COUNT = -2, ABOUT_CHUNKS = -3 };

#endif
