// Reading and writing registers, and the description of each port.

#include "library.h"

/** ../stream/stop_writes.ts lists these writes, and says why they succeed. */
static bool stops_lost_camera(Handle handle, uint64_t address, const void *bytes, size_t length) {
  const Object *port = lookup_object(handle);
  if (!port || port->kind != CAMERA_PORT || !port->parent->fault) return false;
  const Message *writes = port->parent->message;
  struct {
    uint32_t address, length;
  } write;
  for (size_t at = 0; at + sizeof write < writes->header.payload_size; at += write.length) {
    memcpy(&write, writes->payload + at, sizeof write);
    at += sizeof write;
    bool is_same_place = write.address == address && write.length == length;
    if (is_same_place && memcmp(writes->payload + at, bytes, length) == 0) return true;
  }
  return false;
}

static Status transfer(Operation operation, Handle port, uint64_t address, void *bytes,
                       size_t *size) {
  FIND(module, port, ANY_PORT);
  REQUIRE(bytes);
  REQUIRE(size);
  size_t length = *size;
  *size = 0;
  if (operation == OP_READ) {
    Request request = {OP_READ, port, .first = address, .second = length};
    TRY(forward_info(ANY_PORT, request, (Answer){NULL, bytes, &length}));
  } else {
    Status status = ask_process((Request){OP_WRITE, port, 0, address, 0, bytes, length}, NULL);
    if (status && !stops_lost_camera(port, address, bytes, length)) return status;
  }
  *size = length;
  return GC_SUCCESS;
}

/** After a failure too, `count` says how many entries were done. */
static Status transfer_each(Operation operation, Handle port, PortEntry *entries, size_t *count) {
  FIND(module, port, ANY_PORT);
  REQUIRE(entries);
  REQUIRE(count);
  size_t wanted = *count;
  for (*count = 0; *count < wanted; ++*count) {
    PortEntry entry = entries[*count];
    TRY(transfer(operation, port, entry.address, entry.bytes, &(size_t){entry.size}));
  }
  return GC_SUCCESS;
}

GENTL_API GCReadPort(Handle port, uint64_t address, void *bytes, size_t *size) {
  HOLD_LOCK;
  return transfer(OP_READ, port, address, bytes, size);
}

GENTL_API GCWritePort(Handle port, uint64_t address, const void *bytes, size_t *size) {
  HOLD_LOCK;
  return transfer(OP_WRITE, port, address, (void *)bytes, size);
}

GENTL_API GCReadPortStacked(Handle port, PortEntry *entries, size_t *count) {
  HOLD_LOCK;
  return transfer_each(OP_READ, port, entries, count);
}

GENTL_API GCWritePortStacked(Handle port, PortEntry *entries, size_t *count) {
  HOLD_LOCK;
  return transfer_each(OP_WRITE, port, entries, count);
}

GENTL_API GCGetPortInfo(Handle port, INFO_ARGUMENTS) {
  HOLD_LOCK;
  return forward_info(ANY_PORT, (Request){OP_PORT_INFO, port, .code = command}, INFO_ANSWER);
}

/** Every port has exactly one description. */
GENTL_API GCGetNumPortURLs(Handle port, uint32_t *count) {
  HOLD_LOCK;
  FIND(module, port, ANY_PORT);
  REQUIRE(count);
  *count = 1;
  return GC_SUCCESS;
}

GENTL_API GCGetPortURLInfo(Handle port, uint32_t index, INFO_ARGUMENTS) {
  HOLD_LOCK;
  return forward_info(ANY_PORT, (Request){OP_URL_INFO, port, command, .first = index}, INFO_ANSWER);
}

GENTL_API GCGetPortURL(Handle port, char *out, size_t *size) {
  HOLD_LOCK;
  return forward_info(ANY_PORT, (Request){OP_URL_LIST, .handle = port}, (Answer){NULL, out, size});
}
