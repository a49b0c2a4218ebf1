// The GenTL library that a vision program loads. It starts ../main.ts in a Deno process and
// forwards nearly every call to it. It keeps only what cannot live there: the handles, the
// program's buffers with their queues, and the event queues. Those are polled a thousand times a
// second, and must still work when the Deno process has died.
//
// The program's threads run the exported functions, and one thread of ours reads the channel. One
// lock guards everything. A function marked "waits" gives the lock up for a while, and any object
// may be freed meanwhile: after such a call, look the object up again by its handle.

#ifndef GIGERX_LIBRARY_H
#define GIGERX_LIBRARY_H

#include <stdlib.h>
#include <string.h>

#include "gentl.h"
#include "messages.h"
#include "os.h"

static inline void unlock_at_return(int *unused) { (void)unused, os_unlock(); }

/** Holds the lock until the function returns. */
#define HOLD_LOCK __attribute__((cleanup(unlock_at_return))) int lock_held = (os_lock(), 0)

/** Returns from the function if the call fails. */
#define TRY(call) \
  do { \
    Status tried = (call); \
    if (tried) return tried; \
  } while (0)

#define REQUIRE(pointer) \
  TRY((pointer) ? 0 : fail(GC_ERR_INVALID_PARAMETER, "The argument '" #pointer "' is NULL."))

// results.c

#ifdef _WIN32
#define PRINTF_STYLE gnu_printf
#else
#define PRINTF_STYLE printf
#endif

/** Sets this thread's last error, and returns its code. */
__attribute__((format(PRINTF_STYLE, 2, 3))) Status fail(Status code, const char *format, ...);
Status out_of_memory(void);
const char *last_error_text(void);

/** Where an info function puts its answer. */
typedef struct {
  int32_t *type;
  void *out;
  size_t *size;
} Answer;
#define INFO_ANSWER ((Answer){type, out, size})

Status answer_bytes(Answer answer, int32_t type, const void *bytes, size_t size);
Status answer_number(Answer answer, int32_t type, uint64_t number);

// objects.c

typedef enum {
  SYSTEM = 1,
  INTERFACE = 2,
  DEVICE = 4,
  CAMERA_PORT = 8,
  STREAM = 16,
  BUFFER = 32,
  EVENT = 64,
  ANY_MODULE = SYSTEM | INTERFACE | DEVICE | STREAM,
  ANY_PORT = ANY_MODULE | CAMERA_PORT,
} Kind;

/** A message from the Deno process. Its payload is followed by a NUL. */
typedef struct Message {
  struct Message *next;
  Header header;
  char payload[];
} Message;

typedef enum { BUFFER_FREE, BUFFER_INPUT, BUFFER_FILLING, BUFFER_OUTPUT } BufferState;

/** What a handle stands for. */
typedef struct Object {
  struct Object *next, *parent;
  Handle handle;
  Kind kind;
  /** A module's id, and why waits under the module fail, if they do. */
  char *id, *fault;
  /** The module was opened in a Deno process that has ended. */
  bool orphaned;
  /**
   * A buffer's frame, an event's oldest data, a stream's facts about an empty buffer, or the writes
   * that stop a device's camera.
   */
  Message *message;
  struct {
    uint64_t delivered;
    /** The Deno process has a frame for which there was no buffer. */
    bool needs_buffer;
  } stream;
  struct {
    void *memory, *user;
    size_t size;
    bool allocated_here;
    BufferState state;
    /** Rises with each change of state, so the lowest in a queue is the oldest. */
    uint64_t order;
  } buffer;
  struct {
    int32_t type;
    uint64_t kills, fired;
    size_t largest_data;
  } event;
} Object;

extern bool library_is_open;
/** In order of creation. */
extern Object *all_objects;

#define EACH_OBJECT(name) for (Object *name = all_objects; name; name = name->next)
#define EACH_CHILD(name, of, wanted) \
  EACH_OBJECT(name) if (name->parent == (of) && name->kind == (wanted))

/** Declares `name` as the handle's object, or returns an error. */
#define FIND(name, handle, kinds) \
  Object *name; \
  TRY(find_object(handle, kinds, &name))

Status check_library_open(void);
Object *lookup_object(Handle handle);
Status find_object(Handle handle, Kind kinds, Object **found);
Handle new_handle(void);
Object *add_object(Handle handle, Kind kind, Object *parent);
/** Frees the object and all below it. Waits. */
void remove_object(Handle handle);
void set_fault(Object *module, const char *text);
/** Fails with the fault of this object or of one above it, if there is one. */
Status check_faults(const Object *object);

// launch.c

Status launch_deno(void (*read_channel)(void), char library[PATH_BYTES]);

// channel.c

/** ../channel.ts says what `code`, `first` and `second` mean for each operation. */
typedef struct {
  Operation operation;
  Handle handle;
  int32_t code;
  uint64_t first, second;
  const void *payload;
  size_t payload_size;
} Request;

/** Waits. If there is no Deno process, these two start one. */
Status start_process(void);
Status ask_process(Request request, Message **reply);
/** Waits. Succeeds without asking where the handle's Deno process is gone. */
Status tell_process(Request request);
/** Waits. */
void stop_process(void);
void forget_process(void);
/** Whether this process may copy from the Deno process's memory. */
bool can_read_process(void);
/** Copies a frame message's data. Waits. */
bool copy_frame(const Message *frame, void *out);

// modules.c

/** Waits. Gives the reply's payload as the answer. */
Status forward_info(Kind kinds, Request request, Answer answer);

// buffers.c

Status find_buffer(Handle stream, Handle buffer, Object **found);
BufferCounts count_buffers(const Object *stream);
Object *oldest_buffer(const Object *stream, BufferState state);
void move_buffer(Object *buffer, BufferState state);
/** Waits. */
void await_copy(void);
/** Waits. Keeps or frees the message. */
Status store_frame(Message *frame);

// events.c

Object *registered_event(const Object *module, int32_t type);
/** Keeps or frees the message. */
void store_event(Message *event);

#endif
