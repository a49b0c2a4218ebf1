// The program's buffers and their two queues. A buffer is free (the program's own), in the input
// pool, being filled, or in the output queue. Only the thread that reads the channel fills one.

#include "library.h"

BufferCounts count_buffers(const Object *stream) {
  BufferCounts counts = {.delivered = (uint32_t)stream->stream.delivered};
  EACH_CHILD(object, stream, BUFFER) {
    BufferState state = object->buffer.state;
    counts.announced++;
    counts.queued += state == BUFFER_INPUT || state == BUFFER_FILLING;
    counts.waiting += state == BUFFER_OUTPUT;
  }
  return counts;
}

Object *oldest_buffer(const Object *stream, BufferState state) {
  Object *oldest = NULL;
  EACH_CHILD(object, stream, BUFFER) {
    if (object->buffer.state != state) continue;
    if (!oldest || object->buffer.order < oldest->buffer.order) oldest = object;
  }
  return oldest;
}

void move_buffer(Object *object, BufferState state) {
  static uint64_t last_order;
  object->buffer.state = state;
  object->buffer.order = ++last_order;
  if (state == BUFFER_INPUT || state == BUFFER_FILLING) {
    free(object->message);
    object->message = NULL;
  } else if (state == BUFFER_OUTPUT) {
    Object *event = registered_event(object->parent, EVENT_NEW_BUFFER);
    if (event) event->event.fired++;
    os_wake_all();
  }
}

static void move_all(const Object *stream, BufferState from, BufferState to) {
  for (Object *object; (object = oldest_buffer(stream, from));) move_buffer(object, to);
}

/** Waits for the copy that is under way. Another may have begun by then, and is awaited too. */
void await_copy(void) {
  for (Object *object = all_objects; object;) {
    if (object->buffer.state != BUFFER_FILLING) object = object->next;
    else os_wait(NO_DEADLINE), object = all_objects;
  }
}

/** The result tells the Deno process what became of the frame. */
Status store_frame(Message *frame) {
  Header header = frame->header;
  Object *stream = lookup_object((Handle)header.handle);
  if (!stream) return free(frame), GC_ERR_INVALID_HANDLE;
  Object *object = oldest_buffer(stream, BUFFER_INPUT);
  if (!object && header.code & FRAME_MAY_OVERWRITE) object = oldest_buffer(stream, BUFFER_OUTPUT);
  stream->stream.needs_buffer = !object;
  if (!object) return free(frame), GC_ERR_RESOURCE_EXHAUSTED;
  if (object->buffer.size < header.second) return free(frame), GC_ERR_BUFFER_TOO_SMALL;

  // Nothing frees a buffer in this state, or its stream, so both outlive the wait.
  move_buffer(object, BUFFER_FILLING);
  if (!copy_frame(frame, object->buffer.memory)) {
    move_buffer(object, BUFFER_INPUT);
    os_wake_all();
    return free(frame), GC_ERR_IO;
  }
  if (header.code & FRAME_REPLACES_OLDER) move_all(stream, BUFFER_OUTPUT, BUFFER_INPUT);
  // Data that came in the message is not needed any more.
  Message *facts = realloc(frame, sizeof *frame + header.payload_size + 1);
  object->message = facts ? facts : frame;
  move_buffer(object, BUFFER_OUTPUT);
  return GC_SUCCESS;
}

Status find_buffer(Handle stream, Handle buffer, Object **found) {
  FIND(module, stream, STREAM);
  TRY(find_object(buffer, BUFFER, found));
  if ((*found)->parent == module) return GC_SUCCESS;
  return fail(GC_ERR_INVALID_HANDLE, "This buffer was announced to another stream. Pass that one.");
}

/** With no memory given, it allocates some. */
static Status announce(Object *stream, void *memory, size_t size, void *user, Handle *buffer) {
  REQUIRE(buffer);
  if (size == 0) return fail(GC_ERR_INVALID_PARAMETER, "The size is 0. Give the PayloadSize.");
  EACH_CHILD(other, stream, BUFFER) {
    uintptr_t start = (uintptr_t)memory, other_start = (uintptr_t)other->buffer.memory;
    if (memory && (start - other_start < other->buffer.size || other_start - start < size)) {
      return fail(GC_ERR_RESOURCE_IN_USE, "This memory is announced already. Revoke it first.");
    }
  }
  void *allocated = memory || size > PTRDIFF_MAX ? NULL : calloc(1, size);
  Object *object = memory || allocated ? add_object(new_handle(), BUFFER, stream) : NULL;
  if (!object) return free(allocated), out_of_memory();
  object->buffer.memory = memory ? memory : allocated;
  object->buffer.allocated_here = !memory;
  object->buffer.size = size;
  object->buffer.user = user;
  *buffer = object->handle;
  return GC_SUCCESS;
}

GENTL_API DSAnnounceBuffer(Handle stream, void *memory, size_t size, void *user, Handle *buffer) {
  HOLD_LOCK;
  FIND(module, stream, STREAM);
  REQUIRE(memory);
  return announce(module, memory, size, user, buffer);
}

GENTL_API DSAllocAndAnnounceBuffer(Handle stream, size_t size, void *user, Handle *buffer) {
  HOLD_LOCK;
  FIND(module, stream, STREAM);
  return announce(module, NULL, size, user, buffer);
}

GENTL_API DSRevokeBuffer(Handle stream, Handle buffer, void **memory, void **user) {
  HOLD_LOCK;
  Object *object;
  TRY(find_buffer(stream, buffer, &object));
  if (object->buffer.state != BUFFER_FREE) {
    return fail(GC_ERR_BUSY, "This buffer is queued. Call DSFlushQueue with ALL_DISCARD first.");
  }
  if (memory) *memory = object->buffer.allocated_here ? NULL : object->buffer.memory;
  if (user) *user = object->buffer.user;
  remove_object(buffer);
  return GC_SUCCESS;
}

GENTL_API DSGetBufferID(Handle stream, uint32_t index, Handle *buffer) {
  HOLD_LOCK;
  FIND(module, stream, STREAM);
  REQUIRE(buffer);
  uint32_t count = 0;
  EACH_CHILD(object, module, BUFFER) {
    if (count++ == index) return *buffer = object->handle, GC_SUCCESS;
  }
  return fail(GC_ERR_INVALID_INDEX, "There is no buffer %u: the stream has %u.", index, count);
}

GENTL_API DSQueueBuffer(Handle stream, Handle buffer) {
  HOLD_LOCK;
  Object *object;
  TRY(find_buffer(stream, buffer, &object));
  if (object->buffer.state != BUFFER_FREE) {
    return fail(GC_ERR_RESOURCE_IN_USE,
                "This buffer is queued already. Queue it again once EventGetData has returned it.");
  }
  move_buffer(object, BUFFER_INPUT);
  if (!object->parent->stream.needs_buffer) return GC_SUCCESS;
  object->parent->stream.needs_buffer = false;
  tell_process((Request){OP_BUFFER_QUEUED, .handle = stream});
  return GC_SUCCESS;
}

GENTL_API DSFlushQueue(Handle stream, int32_t operation) {
  HOLD_LOCK;
  FIND(module, stream, STREAM);
  if (operation < FLUSH_INPUT_TO_OUTPUT || operation > FLUSH_ALL_DISCARD) {
    return fail(GC_ERR_NOT_IMPLEMENTED, "There is no flush operation %d. Give 0 to 4.", operation);
  }
  // Frames that wait in the Deno process for a buffer are from before the flush too.
  if (module->stream.needs_buffer) tell_process((Request){OP_FLUSH, .handle = stream});
  await_copy();
  TRY(find_object(stream, STREAM, &module));
  if (operation == FLUSH_INPUT_TO_OUTPUT) move_all(module, BUFFER_INPUT, BUFFER_OUTPUT);
  else if (operation != FLUSH_UNQUEUED_TO_INPUT) move_all(module, BUFFER_OUTPUT, BUFFER_FREE);
  if (operation == FLUSH_ALL_DISCARD) move_all(module, BUFFER_INPUT, BUFFER_FREE);
  if (operation == FLUSH_ALL_TO_INPUT || operation == FLUSH_UNQUEUED_TO_INPUT) {
    move_all(module, BUFFER_FREE, BUFFER_INPUT);
  }
  return GC_SUCCESS;
}
