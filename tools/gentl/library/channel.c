// The Deno process: starting and ending it, asking it, and the thread that reads its messages.

#include "library.h"

/** The process reports each second while it works on a request. Its first start may download. */
enum { SILENT_SECONDS = 15, SILENT_SECONDS_AT_START = 120 };
#define MAX_PAYLOAD (1u << 31)

/** A request whose sender waits for the reply. */
typedef struct Pending {
  struct Pending *next;
  uint32_t id;
  Message *reply;
  bool abandoned;
} Pending;

static struct {
  /** The channel is open, though the process may have ended. */
  bool has_channel;
  bool alive;
  /** A thread is starting or stopping the process. */
  bool changing;
  /** A thread is writing a message. */
  bool sending;
  bool hung, readable;
  uint64_t id, messages_heard;
  uint32_t last_request;
  Pending *pending;
  char how_it_ended[TEXT_BYTES];
} process;

void forget_process(void) { memset(&process, 0, sizeof process); }

bool can_read_process(void) { return process.readable; }

/** Waits. A failure ends the process, which the reading thread then reports. */
static void send_message(Header header, const void *payload, const bool *abandoned) {
  while (process.sending) os_wait(NO_DEADLINE);
  if (*abandoned) return;
  process.sending = true;
  os_unlock();
  bool sent = os_send(&header, sizeof header) && os_send(payload, header.payload_size);
  os_lock();
  process.sending = false;
  if (!sent) os_kill_process();
  os_wake_all();
}

/** The data is at an address in the Deno process, or without one it ends the payload. */
bool copy_frame(const Message *frame, void *out) {
  uint64_t process_id = process.id, address = frame->header.first, size = frame->header.second;
  os_unlock();
  bool copied = !address || os_read_process(process_id, address, out, size);
  if (!address) memcpy(out, frame->payload + frame->header.payload_size, size);
  os_lock();
  return copied;
}

/** Afterwards the size in a frame's header counts its facts only, without data that follows. */
static Message *receive_message(void) {
  Header header;
  if (!os_receive(&header, sizeof header) || header.payload_size > MAX_PAYLOAD) return NULL;
  size_t size = header.payload_size;
  if (header.operation == OP_FRAME && !header.first) {
    if (header.second > size) return NULL;
    header.payload_size -= (uint32_t)header.second;
  }
  Message *message = malloc(sizeof *message + size + 1);
  if (!message || !os_receive(message->payload, size)) return free(message), NULL;
  message->next = NULL;
  message->header = header;
  message->payload[size] = 0;
  return message;
}

static void handle_message(Message *message) {
  Header header = message->header;
  process.messages_heard++;
  if (header.operation == OP_FRAME) {
    Header reply = {.operation = OP_REPLY, .id = header.id, .code = store_frame(message)};
    send_message(reply, NULL, &(bool){false});
  } else if (header.operation == OP_EVENT) {
    store_event(message);
  } else {
    Object *module = lookup_object((Handle)header.handle);
    const char *fault = header.payload_size ? message->payload : NULL;
    if (header.operation == OP_FAULT && module) set_fault(module, fault);
    Pending *asker = header.operation == OP_REPLY ? process.pending : NULL;
    while (asker && asker->id != header.id) asker = asker->next;
    if (asker) asker->reply = message, os_wake_all();
    else free(message);
  }
}

static Status fail_as_ended(const char *next_step) {
  return fail(GC_ERR_IO, "gigerx's Deno process %s. %s", process.how_it_ended, next_step);
}

/** The system and its interfaces are opened again in the next process. Cameras are not. */
static void handle_end_of_process(void) {
  os_kill_process();
  os_reap_process(process.how_it_ended);
  if (process.hung) strcpy(process.how_it_ended, "stopped answering, and was ended");
  process.alive = false;
  for (Pending *asker = process.pending; asker; asker = asker->next) asker->abandoned = true;
  fail_as_ended("Close the device and open it again.");
  EACH_OBJECT(object) {
    if (object->orphaned || object->kind & (SYSTEM | INTERFACE)) continue;
    object->orphaned = true;
    if (object->kind & ANY_PORT) set_fault(object, last_error_text());
  }
  os_wake_all();
}

static void read_channel(void) {
  for (Message *message; (message = receive_message());) {
    HOLD_LOCK;
    handle_message(message);
  }
  HOLD_LOCK;
  handle_end_of_process();
}

/** Counts seconds of waiting, not of the clock, which also runs while a debugger holds the host. */
static void await_reply(const Pending *asker, int patience) {
  for (int silent_seconds = 0; !asker->reply && !asker->abandoned;) {
    uint64_t heard = process.messages_heard, deadline = os_microseconds() + 1000000;
    while (!asker->reply && !asker->abandoned && os_microseconds() < deadline) os_wait(deadline);
    silent_seconds = heard == process.messages_heard ? silent_seconds + 1 : 0;
    if (silent_seconds < patience || asker->reply || asker->abandoned) continue;
    process.hung = true;
    os_kill_process();
  }
}

/** Waits. Sends the request to the process that is running, and takes its reply. */
static Status exchange(Request request, Message **reply) {
  Pending asker = {process.pending, ++process.last_request, NULL, !process.alive};
  process.pending = &asker;
  Header header = {
    (uint32_t)request.payload_size, asker.id, request.operation, request.code,
    (uint64_t)request.handle, request.first, request.second, {0},
  };
  Object *object = lookup_object(request.handle);
  if (object && object->kind == STREAM) header.buffers = count_buffers(object);
  send_message(header, request.payload, &asker.abandoned);
  await_reply(&asker, request.operation == OP_HELLO ? SILENT_SECONDS_AT_START : SILENT_SECONDS);
  Pending **link = &process.pending;
  while (*link != &asker) link = &(*link)->next;
  *link = asker.next;

  // A module that the process opened just before it ended is of no use, so its end counts first.
  if (asker.abandoned) {
    free(asker.reply);
    return fail_as_ended(request.operation == OP_HELLO
      ? "It did not start; Deno's own message, if any, is on standard error."
      : "Close any open device, and try again.");
  }
  Status status = asker.reply->header.code;
  if (status) fail(status, "%s", asker.reply->payload);
  if (status || !reply) free(asker.reply);
  else *reply = asker.reply;
  return status;
}

/** Waits. */
static void close_channel(void) {
  if (!process.has_channel) return;
  if (process.alive) os_kill_process();
  while (process.alive || process.sending) os_wait(NO_DEADLINE);
  os_close_channel();
  process.has_channel = false;
}

/** The reply names a number in the process's memory, to try whether that memory can be read. */
static Status greet(const char *library) {
  Message *reply;
  TRY(exchange((Request){OP_HELLO, .code = PROTOCOL_VERSION, .payload = library,
                         .payload_size = strlen(library)}, &reply));
  uint64_t sample;
  process.id = reply->header.first;
  process.readable = reply->header.payload_size == sizeof sample &&
                     os_read_process(process.id, reply->header.second, &sample, sizeof sample) &&
                     memcmp(&sample, reply->payload, sizeof sample) == 0;
  free(reply);
  return GC_SUCCESS;
}

/** An interface that has vanished stays closed in the process, and its calls then say so. */
static void reopen_system_and_interfaces(void) {
  for (uintptr_t last = 0;;) {
    Object *next = NULL;
    EACH_OBJECT(object) {
      if (!(object->kind & (SYSTEM | INTERFACE)) || (uintptr_t)object->handle <= last) continue;
      if (!next || object->handle < next->handle) next = object;
    }
    if (!next) return;
    last = (uintptr_t)next->handle;
    char id[TEXT_BYTES];
    snprintf(id, sizeof id, "%s", next->id ? next->id : "");
    Handle parent = next->parent ? next->parent->handle : NULL;
    exchange((Request){OP_OPEN, parent, 0, last, next->kind, id, strlen(id)}, NULL);
  }
}

static Status launch_and_greet(void) {
  char library[PATH_BYTES];
  TRY(launch_deno(read_channel, library));
  process.has_channel = process.alive = true;
  process.hung = false;
  TRY(greet(library));
  reopen_system_and_interfaces();
  return GC_SUCCESS;
}

Status start_process(void) {
  while (process.changing) os_wait(NO_DEADLINE);
  TRY(check_library_open());
  if (process.alive) return GC_SUCCESS;
  process.changing = true;
  close_channel();
  Status status = launch_and_greet();
  if (status) close_channel();
  process.changing = false;
  os_wake_all();
  return status;
}

void stop_process(void) {
  while (process.changing) os_wait(NO_DEADLINE);
  process.changing = true;
  if (process.alive) exchange((Request){.operation = OP_QUIT}, NULL);
  close_channel();
  process.changing = false;
  os_wake_all();
}

Status ask_process(Request request, Message **reply) {
  if (request.payload_size > MAX_PAYLOAD) {
    return fail(GC_ERR_INVALID_PARAMETER, "%zu bytes are too many.", request.payload_size);
  }
  Object *object = lookup_object(request.handle);
  if (object && object->orphaned) TRY(check_faults(object));
  TRY(start_process());
  return exchange(request, reply);
}

Status tell_process(Request request) {
  while (process.changing) os_wait(NO_DEADLINE);
  Object *object = lookup_object(request.handle);
  if (!process.alive || (object && object->orphaned)) return GC_SUCCESS;
  Status status = exchange(request, NULL);
  object = lookup_object(request.handle);
  return !process.alive || (object && object->orphaned) ? GC_SUCCESS : status;
}
