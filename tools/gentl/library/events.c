// Event objects, and waiting on them. A stream's output queue is its new-buffer event's queue.

#include "library.h"

/** Beyond this many, an event that nobody reads loses its oldest data. */
enum { MAX_QUEUED_EVENTS = 1024 };

Object *registered_event(const Object *module, int32_t type) {
  EACH_CHILD(object, module, EVENT) if (object->event.type == type) return object;
  return NULL;
}

static size_t count_queued(const Object *event) {
  if (event->event.type == EVENT_NEW_BUFFER) return count_buffers(event->parent).waiting;
  size_t count = 0;
  for (const Message *message = event->message; message; message = message->next) count++;
  return count;
}

/** Takes the oldest data off a queue that is not empty. With an error, it takes nothing. */
static Status take_oldest(Object *event, Answer answer) {
  if (event->event.type == EVENT_NEW_BUFFER) {
    Object *buffer = oldest_buffer(event->parent, BUFFER_OUTPUT);
    NewBufferEvent data = {buffer->handle, buffer->buffer.user};
    if (answer.out) TRY(answer_bytes(answer, 0, &data, sizeof data));
    if (answer.out && buffer->message) event->parent->stream.delivered++;
    move_buffer(buffer, BUFFER_FREE);
  } else {
    Message *message = event->message;
    if (answer.out) TRY(answer_bytes(answer, 0, message->payload, message->header.payload_size));
    event->message = message->next;
    free(message);
  }
  return GC_SUCCESS;
}

void store_event(Message *message) {
  Object *module = lookup_object((Handle)message->header.handle);
  Object *event = module ? registered_event(module, message->header.code) : NULL;
  if (!event) {
    free(message);
    return;
  }
  if (count_queued(event) >= MAX_QUEUED_EVENTS) take_oldest(event, (Answer){0});
  Message **end = &event->message;
  while (*end) end = &(*end)->next;
  *end = message;
  event->event.fired++;
  os_wake_all();
}

GENTL_API GCRegisterEvent(Handle module, int32_t event_type, Handle *event) {
  HOLD_LOCK;
  FIND(source, module, ANY_MODULE);
  REQUIRE(event);
  size_t largest_data;
  Request request = {OP_REGISTER_EVENT, module, .code = event_type};
  TRY(forward_info(ANY_MODULE, request, (Answer){NULL, &largest_data, &(size_t){sizeof(size_t)}}));
  TRY(find_object(module, ANY_MODULE, &source));
  if (registered_event(source, event_type)) {
    return fail(GC_ERR_RESOURCE_IN_USE, "Event type %d is registered already on this module. "
                "Use that event, or unregister it first.", event_type);
  }
  Object *object = add_object(new_handle(), EVENT, source);
  if (!object) return out_of_memory();
  object->event.type = event_type;
  object->event.largest_data = largest_data;
  *event = object->handle;
  return GC_SUCCESS;
}

GENTL_API GCUnregisterEvent(Handle module, int32_t event_type) {
  HOLD_LOCK;
  FIND(source, module, ANY_MODULE);
  Object *event = registered_event(source, event_type);
  if (!event) return fail(GC_ERR_NOT_AVAILABLE, "Event type %d is not registered.", event_type);
  remove_object(event->handle);
  return GC_SUCCESS;
}

/** Data that came before a camera or the Deno process was lost is returned before that error. */
GENTL_API EventGetData(Handle event, void *out, size_t *size, uint64_t timeout) {
  HOLD_LOCK;
  FIND(object, event, EVENT);
  if (out) REQUIRE(size);
  uint64_t deadline = timeout > INT64_MAX / 1000 ? NO_DEADLINE : os_microseconds() + timeout * 1000;
  while (object && library_is_open) {
    if (object->event.kills > 0) {
      object->event.kills--;
      return fail(GC_ERR_ABORT, "EventKill ended the wait.");
    }
    if (count_queued(object) > 0) return take_oldest(object, (Answer){NULL, out, size});
    TRY(check_faults(object));
    if (os_microseconds() >= deadline) return fail(GC_ERR_TIMEOUT, "No event came in time.");
    os_wait(deadline);
    object = lookup_object(event);
  }
  return fail(GC_ERR_ABORT, "The event was unregistered, or its module closed, during the wait.");
}

GENTL_API EventKill(Handle event) {
  HOLD_LOCK;
  FIND(object, event, EVENT);
  object->event.kills++;
  os_wake_all();
  return GC_SUCCESS;
}

GENTL_API EventFlush(Handle event) {
  HOLD_LOCK;
  FIND(object, event, EVENT);
  for (size_t left = count_queued(object); left > 0; left--) take_oldest(object, (Answer){0});
  return GC_SUCCESS;
}

GENTL_API EventGetInfo(Handle event, INFO_ARGUMENTS) {
  HOLD_LOCK;
  FIND(object, event, EVENT);
  Answer answer = INFO_ANSWER;
  switch (command) {
  case EVENT_INFO_TYPE: return answer_number(answer, TYPE_INT32, (uint64_t)object->event.type);
  case EVENT_INFO_NUM_IN_QUEUE: return answer_number(answer, TYPE_SIZET, count_queued(object));
  case EVENT_INFO_NUM_FIRED: return answer_number(answer, TYPE_UINT64, object->event.fired);
  case EVENT_INFO_SIZE_MAX:
  case EVENT_INFO_DATA_SIZE_MAX:
    return answer_number(answer, TYPE_SIZET, object->event.largest_data);
  default: return fail(GC_ERR_NOT_IMPLEMENTED, "The producer has no event info %d.", command);
  }
}

GENTL_API EventGetDataInfo(Handle event, const void *data, size_t length, INFO_ARGUMENTS) {
  HOLD_LOCK;
  FIND(object, event, EVENT);
  REQUIRE(data);
  bool is_pointer = command == EVENT_DATA_ID || command == EVENT_DATA_VALUE;
  if (object->event.type == EVENT_NEW_BUFFER && is_pointer && length >= sizeof(NewBufferEvent)) {
    const NewBufferEvent *filled = data;
    void *pointer = command == EVENT_DATA_ID ? filled->buffer : filled->user;
    return answer_number(INFO_ANSWER, TYPE_PTR, (uint64_t)pointer);
  }
  if (length > object->event.largest_data) length = object->event.largest_data;
  uint64_t event_type = (uint64_t)object->event.type;
  Request request = {OP_EVENT_DATA_INFO, NULL, command, event_type, 0, data, length};
  return forward_info(0, request, INFO_ANSWER);
}
