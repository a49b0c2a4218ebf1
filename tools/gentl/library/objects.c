// The table of handles. A handle is a number that is never used again, so a stale one is harmless.

#include "library.h"

bool library_is_open;
Object *all_objects;

static const char *kind_name(Kind kinds) {
  switch (kinds) {
  case SYSTEM: return "the system";
  case INTERFACE: return "an interface";
  case DEVICE: return "a device";
  case CAMERA_PORT: return "a camera's port";
  case STREAM: return "a data stream";
  case BUFFER: return "a buffer";
  case EVENT: return "an event";
  case ANY_MODULE: return "a system, interface, device or data stream";
  default: return "a port";
  }
}

Status check_library_open(void) {
  if (library_is_open) return GC_SUCCESS;
  return fail(GC_ERR_NOT_INITIALIZED, "The library is not open in this process. Call GCInitLib.");
}

Object *lookup_object(Handle handle) {
  EACH_OBJECT(object) if (object->handle == handle) return object;
  return NULL;
}

Status find_object(Handle handle, Kind kinds, Object **found) {
  Object *object = *found = lookup_object(handle);
  TRY(check_library_open());
  if (!object) {
    return fail(GC_ERR_INVALID_HANDLE,
                "The handle of %s is closed, or was never open. Open it and use the new handle.",
                kind_name(kinds));
  }
  if (object->kind & kinds) return GC_SUCCESS;
  if (object->kind == BUFFER && (kinds == ANY_PORT || kinds == ANY_MODULE)) {
    return fail(GC_ERR_NOT_IMPLEMENTED, "A buffer has no port and no events. Use DSGetBufferInfo.");
  }
  return fail(GC_ERR_INVALID_HANDLE, "This is the handle of %s. Pass that of %s.",
              kind_name(object->kind), kind_name(kinds));
}

/** Handles start high, so that no small number passed by mistake is one. */
Handle new_handle(void) {
  static uintptr_t last = 0x67780000000;
  return (Handle)(last += 16);
}

Object *add_object(Handle handle, Kind kind, Object *parent) {
  Object **end = &all_objects;
  while (*end) end = &(*end)->next;
  *end = malloc(sizeof **end);
  if (*end) **end = (Object){.handle = handle, .kind = kind, .parent = parent};
  return *end;
}

static void free_with_children(Object *object) {
  Object **link = &all_objects;
  while (*link != object) link = &(*link)->next;
  *link = object->next;
  // Children are younger than their parent, so they come later in the list.
  while (*link) {
    if ((*link)->parent == object) free_with_children(*link);
    else link = &(*link)->next;
  }
  for (Message *message; (message = object->message); free(message)) {
    object->message = message->next;
  }
  if (object->buffer.allocated_here) free(object->buffer.memory);
  free(object->id);
  free(object->fault);
  free(object);
}

void remove_object(Handle handle) {
  Object *object = lookup_object(handle);
  // Only a module can have a buffer below it that is being filled.
  if (object && object->kind & ANY_MODULE) await_copy();
  if ((object = lookup_object(handle))) free_with_children(object);
  os_wake_all();
}

void set_fault(Object *module, const char *text) {
  free(module->fault);
  module->fault = text ? strdup(text) : NULL;
  os_wake_all();
}

Status check_faults(const Object *object) {
  for (; object; object = object->parent) {
    if (object->fault) return fail(GC_ERR_IO, "%s", object->fault);
  }
  return GC_SUCCESS;
}
