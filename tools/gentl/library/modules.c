// The library, the system, interfaces, devices and streams: opening, closing, listing and info.

#include "library.h"

/** GCCloseLib is under way, so GCInitLib must wait. */
static bool closing;

/** A forked child has neither the thread nor the channel. It may open the library for itself. */
static void forget_everything(void) {
  library_is_open = closing = false;
  all_objects = NULL;
  forget_process();
}

GENTL_API GCInitLib(void) {
  HOLD_LOCK;
  while (closing) os_wait(NO_DEADLINE);
  if (library_is_open) {
    return fail(GC_ERR_RESOURCE_IN_USE, "The library is open already. Call GCInitLib only once.");
  }
  os_after_fork(forget_everything);
  library_is_open = true;
  Status status = start_process();
  if (!status) return GC_SUCCESS;
  library_is_open = false;
  // Programs that try each producer in turn show an empty list, and not this reason.
  fprintf(stderr, "gigerx: %s\n", last_error_text());
  return status;
}

GENTL_API GCCloseLib(void) {
  HOLD_LOCK;
  TRY(check_library_open());
  library_is_open = false;
  closing = true;
  os_wake_all();
  stop_process();
  while (all_objects) remove_object(all_objects->handle);
  closing = false;
  os_wake_all();
  return GC_SUCCESS;
}

/** The system has no parent, and the library no handle: for those, `kinds` is 0. */
static Status check_handle(Handle handle, Kind kinds) {
  Object *object;
  return kinds ? find_object(handle, kinds, &object) : check_library_open();
}

static Status open_child(Kind parent_kind, Handle parent, Kind kind, const char *id, int32_t access,
                         Handle *result) {
  TRY(check_handle(parent, parent_kind));
  REQUIRE(id);
  REQUIRE(result);
  Handle handle = new_handle();
  Request request = {OP_OPEN, parent, access, (uint64_t)handle, kind, id, strlen(id)};
  Message *reply;
  TRY(ask_process(request, &reply));
  Status status = check_handle(parent, parent_kind);
  Object *child = status ? NULL : add_object(handle, kind, lookup_object(parent));
  if (!child) return free(reply), status ? status : out_of_memory();
  child->message = reply;
  child->id = strdup(id);
  *result = handle;
  return GC_SUCCESS;
}

static Status open_module(Kind parent_kind, Handle parent, Kind kind, const char *id,
                          int32_t access, Handle *result) {
  HOLD_LOCK;
  return open_child(parent_kind, parent, kind, id, access, result);
}

static Status close_module(Kind kind, Handle handle) {
  HOLD_LOCK;
  TRY(check_handle(handle, kind));
  tell_process((Request){OP_CLOSE, .handle = handle});
  remove_object(handle);
  return GC_SUCCESS;
}

static Status get_parent(Kind kind, Handle handle, Handle *parent) {
  HOLD_LOCK;
  FIND(module, handle, kind);
  REQUIRE(parent);
  *parent = module->parent->handle;
  return GC_SUCCESS;
}

Status forward_info(Kind kinds, Request request, Answer answer) {
  TRY(check_handle(request.handle, kinds));
  Message *reply;
  TRY(ask_process(request, &reply));
  int32_t type = (int32_t)reply->header.first;
  Status status = answer_bytes(answer, type, reply->payload, reply->header.payload_size);
  free(reply);
  return status;
}

/** harvesters asks for a module's id while it closes the module, so that outlives the process. */
static Status module_info(Kind kind, Handle handle, int32_t command, Answer answer) {
  TRY(check_handle(handle, kind));
  Object *module = lookup_object(handle);
  if (module && module->orphaned && module->id && command == MODULE_INFO_ID) {
    return answer_bytes(answer, TYPE_STRING, module->id, strlen(module->id) + 1);
  }
  return forward_info(kind, (Request){OP_INFO, handle, .code = command}, answer);
}

static Status get_info(Kind kind, Handle handle, int32_t command, Answer answer) {
  HOLD_LOCK;
  return module_info(kind, handle, command, answer);
}

static Status update_list(Kind kind, Handle handle, bool *changed, uint64_t timeout) {
  HOLD_LOCK;
  Answer answer = {NULL, changed, &(size_t){sizeof *changed}};
  return forward_info(kind, (Request){OP_UPDATE_LIST, handle, .first = timeout}, answer);
}

static Status count_children(Kind kind, Handle handle, uint32_t *count) {
  HOLD_LOCK;
  TRY(check_handle(handle, kind));
  REQUIRE(count);
  Answer answer = {NULL, count, &(size_t){sizeof *count}};
  return forward_info(kind, (Request){OP_CHILD_COUNT, .handle = handle}, answer);
}

static Status child_id(Kind kind, Handle handle, uint32_t index, char *out, size_t *size) {
  HOLD_LOCK;
  Answer answer = {NULL, out, size};
  return forward_info(kind, (Request){OP_CHILD_ID, handle, .first = index}, answer);
}

static Status child_info(Kind kind, Handle handle, const char *id, int32_t command, Answer answer) {
  HOLD_LOCK;
  TRY(check_handle(handle, kind));
  REQUIRE(id);
  Request request = {OP_CHILD_INFO, handle, command, 0, 0, id, strlen(id)};
  return forward_info(kind, request, answer);
}

GENTL_API GCGetInfo(INFO_ARGUMENTS) { return get_info(0, NULL, command, INFO_ANSWER); }

GENTL_API TLOpen(Handle *system) { return open_module(0, NULL, SYSTEM, "", 0, system); }
GENTL_API TLClose(Handle system) { return close_module(SYSTEM, system); }
GENTL_API TLGetInfo(Handle system, INFO_ARGUMENTS) {
  return get_info(SYSTEM, system, command, INFO_ANSWER);
}
GENTL_API TLUpdateInterfaceList(Handle system, bool *changed, uint64_t timeout) {
  return update_list(SYSTEM, system, changed, timeout);
}
GENTL_API TLGetNumInterfaces(Handle system, uint32_t *count) {
  return count_children(SYSTEM, system, count);
}
GENTL_API TLGetInterfaceID(Handle system, uint32_t index, char *out, size_t *size) {
  return child_id(SYSTEM, system, index, out, size);
}
GENTL_API TLGetInterfaceInfo(Handle system, const char *id, INFO_ARGUMENTS) {
  return child_info(SYSTEM, system, id, command, INFO_ANSWER);
}
GENTL_API TLOpenInterface(Handle system, const char *id, Handle *card) {
  return open_module(SYSTEM, system, INTERFACE, id, 0, card);
}

GENTL_API IFClose(Handle card) { return close_module(INTERFACE, card); }
GENTL_API IFGetParentTL(Handle card, Handle *system) { return get_parent(INTERFACE, card, system); }
GENTL_API IFGetInfo(Handle card, INFO_ARGUMENTS) {
  return get_info(INTERFACE, card, command, INFO_ANSWER);
}
GENTL_API IFUpdateDeviceList(Handle card, bool *changed, uint64_t timeout) {
  return update_list(INTERFACE, card, changed, timeout);
}
GENTL_API IFGetNumDevices(Handle card, uint32_t *count) {
  return count_children(INTERFACE, card, count);
}
GENTL_API IFGetDeviceID(Handle card, uint32_t index, char *out, size_t *size) {
  return child_id(INTERFACE, card, index, out, size);
}
GENTL_API IFGetDeviceInfo(Handle card, const char *id, INFO_ARGUMENTS) {
  return child_info(INTERFACE, card, id, command, INFO_ANSWER);
}
GENTL_API IFOpenDevice(Handle card, const char *id, int32_t access, Handle *device) {
  return open_module(INTERFACE, card, DEVICE, id, access, device);
}

GENTL_API DevClose(Handle device) { return close_module(DEVICE, device); }
GENTL_API DevGetParentIF(Handle device, Handle *card) { return get_parent(DEVICE, device, card); }
GENTL_API DevGetInfo(Handle device, INFO_ARGUMENTS) {
  return get_info(DEVICE, device, command, INFO_ANSWER);
}
GENTL_API DevGetNumDataStreams(Handle device, uint32_t *count) {
  return count_children(DEVICE, device, count);
}
GENTL_API DevGetDataStreamID(Handle device, uint32_t index, char *out, size_t *size) {
  return child_id(DEVICE, device, index, out, size);
}
GENTL_API DevOpenDataStream(Handle device, const char *id, Handle *stream) {
  return open_module(DEVICE, device, STREAM, id, 0, stream);
}
GENTL_API DevGetPort(Handle device, Handle *port) {
  HOLD_LOCK;
  FIND(module, device, DEVICE);
  REQUIRE(port);
  EACH_CHILD(opened, module, CAMERA_PORT) return *port = opened->handle, GC_SUCCESS;
  return open_child(DEVICE, device, CAMERA_PORT, "", 0, port);
}

GENTL_API DSClose(Handle stream) { return close_module(STREAM, stream); }
GENTL_API DSGetParentDev(Handle stream, Handle *device) {
  return get_parent(STREAM, stream, device);
}

/** A program that is cleaning up needs these five answers, so they work without the process. */
GENTL_API DSGetInfo(Handle stream, INFO_ARGUMENTS) {
  HOLD_LOCK;
  FIND(module, stream, STREAM);
  BufferCounts counts = count_buffers(module);
  Answer answer = INFO_ANSWER;
  switch (command) {
  case STREAM_INFO_NUM_DELIVERED:
    return answer_number(answer, TYPE_UINT64, module->stream.delivered);
  case STREAM_INFO_NUM_ANNOUNCED: return answer_number(answer, TYPE_SIZET, counts.announced);
  case STREAM_INFO_NUM_QUEUED: return answer_number(answer, TYPE_SIZET, counts.queued);
  case STREAM_INFO_NUM_AWAIT_DELIVERY: return answer_number(answer, TYPE_SIZET, counts.waiting);
  case STREAM_INFO_IS_GRABBING:
    if (module->orphaned) return answer_number(answer, TYPE_BOOL8, false);
  }
  return module_info(STREAM, stream, command, answer);
}

GENTL_API DSStartAcquisition(Handle stream, int32_t flags, uint64_t frames) {
  HOLD_LOCK;
  FIND(module, stream, STREAM);
  uint64_t smallest = UINT64_MAX, delivered_before = module->stream.delivered;
  EACH_CHILD(buffer, module, BUFFER) {
    if (buffer->buffer.size < smallest) smallest = buffer->buffer.size;
  }
  bool readable = can_read_process();
  Message *stop_writes;
  Request request = {OP_START, stream, flags, frames, smallest, &readable, sizeof readable};
  TRY(ask_process(request, &stop_writes));
  if (!(module = lookup_object(stream))) return free(stop_writes), GC_SUCCESS;
  module->stream.delivered -= delivered_before;
  free(module->parent->message);
  module->parent->message = stop_writes;
  return GC_SUCCESS;
}

GENTL_API DSStopAcquisition(Handle stream, int32_t flags) {
  HOLD_LOCK;
  TRY(check_handle(stream, STREAM));
  return tell_process((Request){OP_STOP, stream, .code = flags});
}
