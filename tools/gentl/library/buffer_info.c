// Answers about a buffer's frame. They come with the frame as a list of facts, made by
// ../stream/frame_facts.ts, because a program asks a dozen of them for every frame.

#include "library.h"

/** A buffer without a frame has the facts that came when its stream was opened. */
static const char *find_fact(const Object *buffer, int32_t subject, int32_t command, Fact *fact) {
  const Message *facts = buffer->message ? buffer->message : buffer->parent->message;
  for (size_t at = 0, end = facts->header.payload_size; at + sizeof *fact <= end;) {
    memcpy(fact, facts->payload + at, sizeof *fact);
    const char *value = facts->payload + at + sizeof *fact;
    at += sizeof *fact + fact->size;
    if (at <= end && fact->subject == subject && fact->command == command) return value;
  }
  return NULL;
}

static Status answer_fact(const Object *buffer, int32_t subject, int32_t command, Answer answer) {
  Fact fact;
  const char *value = find_fact(buffer, subject, command, &fact);
  if (!value && (command < 0 || command > (subject < 0 ? BUFFER_INFO_LAST : PART_INFO_LAST))) {
    return fail(GC_ERR_NOT_IMPLEMENTED, "The producer has no buffer info command %d.", command);
  }
  if (!value) return fail(GC_ERR_NOT_AVAILABLE, "This buffer has no value for info %d.", command);
  if (fact.type < 0) return fail(fact.type, "%.*s", (int)fact.size, value);
  if (fact.type != TYPE_PTR) return answer_bytes(answer, fact.type, value, fact.size);
  uint64_t offset;
  memcpy(&offset, value, sizeof offset);
  return answer_number(answer, TYPE_PTR, (uint64_t)buffer->buffer.memory + offset);
}

static Status count_parts(const Object *buffer, uint32_t *count) {
  return answer_fact(buffer, ABOUT_PART_COUNT, 0, (Answer){NULL, count, &(size_t){sizeof *count}});
}

GENTL_API DSGetBufferInfo(Handle stream, Handle buffer, INFO_ARGUMENTS) {
  HOLD_LOCK;
  Object *object;
  TRY(find_buffer(stream, buffer, &object));
  Answer answer = INFO_ANSWER;
  BufferState state = object->buffer.state;
  switch (command) {
  case BUFFER_INFO_BASE: return answer_number(answer, TYPE_PTR, (uint64_t)object->buffer.memory);
  case BUFFER_INFO_SIZE: return answer_number(answer, TYPE_SIZET, object->buffer.size);
  case BUFFER_INFO_USER_PTR: return answer_number(answer, TYPE_PTR, (uint64_t)object->buffer.user);
  case BUFFER_INFO_IS_QUEUED: return answer_number(answer, TYPE_BOOL8, state != BUFFER_FREE);
  case BUFFER_INFO_IS_ACQUIRING: return answer_number(answer, TYPE_BOOL8, state == BUFFER_FILLING);
  default: return answer_fact(object, ABOUT_BUFFER, command, answer);
  }
}

GENTL_API DSGetBufferChunkData(Handle stream, Handle buffer, ChunkEntry *chunks, size_t *count) {
  HOLD_LOCK;
  Object *object;
  TRY(find_buffer(stream, buffer, &object));
  REQUIRE(count);
  size_t bytes = *count > SIZE_MAX / sizeof *chunks ? SIZE_MAX : *count * sizeof *chunks;
  Status status = answer_fact(object, ABOUT_CHUNKS, 0, (Answer){NULL, chunks, &bytes});
  if (!status || status == GC_ERR_BUFFER_TOO_SMALL) *count = bytes / sizeof *chunks;
  return status;
}

GENTL_API DSGetNumBufferParts(Handle stream, Handle buffer, uint32_t *count) {
  HOLD_LOCK;
  Object *object;
  TRY(find_buffer(stream, buffer, &object));
  REQUIRE(count);
  return count_parts(object, count);
}

GENTL_API DSGetBufferPartInfo(Handle stream, Handle buffer, uint32_t part, INFO_ARGUMENTS) {
  HOLD_LOCK;
  Object *object;
  uint32_t count = 0;
  TRY(find_buffer(stream, buffer, &object));
  TRY(count_parts(object, &count));
  if (part < count) return answer_fact(object, (int32_t)part, command, INFO_ANSWER);
  return fail(GC_ERR_INVALID_INDEX, "There is no part %u: the frame has %u.", part, count);
}
