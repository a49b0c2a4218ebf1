// How a call's results reach the caller: each thread's last error, and GenTL's rule for sizes.

#include <stdarg.h>

#include "library.h"

static _Thread_local struct {
  Status code;
  char text[TEXT_BYTES];
} last_error;

Status fail(Status code, const char *format, ...) {
  va_list values;
  va_start(values, format);
  vsnprintf(last_error.text, sizeof last_error.text, format, values);
  va_end(values);
  return last_error.code = code;
}

Status out_of_memory(void) { return fail(GC_ERR_OUT_OF_MEMORY, "There is not enough memory."); }

const char *last_error_text(void) { return last_error.code ? last_error.text : "No error."; }

/** Without a place for the value, the caller is asking for its size. */
Status answer_bytes(Answer answer, int32_t type, const void *bytes, size_t length) {
  size_t *size = answer.size;
  REQUIRE(size);
  size_t room = *size;
  *size = length;
  if (answer.type) *answer.type = type;
  if (!answer.out) return GC_SUCCESS;
  if (room < length) {
    return fail(GC_ERR_BUFFER_TOO_SMALL,
                "The answer takes %zu bytes, and there is room for %zu. Give a larger buffer.",
                length, room);
  }
  memcpy(answer.out, bytes, length);
  return GC_SUCCESS;
}

/** Takes the number's low bytes, which come first on every system that Deno runs on. */
Status answer_number(Answer answer, int32_t type, uint64_t number) {
  return answer_bytes(answer, type, &number, type == TYPE_BOOL8 ? 1 : type == TYPE_INT32 ? 4 : 8);
}

/** Works without GCInitLib, to explain why that failed. Its own failure keeps the last error. */
GENTL_API GCGetLastError(Status *code, char *out, size_t *size) {
  const char *text = last_error_text();
  size_t length = strlen(text) + 1;
  if (!size) return GC_ERR_INVALID_PARAMETER;
  if (code) *code = last_error.code;
  if (out && *size < length) return *size = length, GC_ERR_BUFFER_TOO_SMALL;
  return answer_bytes((Answer){NULL, out, size}, TYPE_STRING, text, length);
}
