#include "consumer.h"

Functions tl;

static const char *last_error(void) {
  static _Thread_local char text[2048];
  Status code;
  return tl.GCGetLastError(&code, text, &(size_t){sizeof text}) ? "(no text)" : text;
}

bool last_error_has(const char *words) { return strstr(last_error(), words) != NULL; }

void check(bool holds, const char *text, const char *file, int line) {
  if (holds) return;
  fprintf(stderr, "%s:%d: %s is false. The last error: %s\n", file, line, text, last_error());
  _Exit(1);
}

void expect(Status wanted, Status got, const char *text, const char *file, int line) {
  Status last = GC_SUCCESS;
  if (got) tl.GCGetLastError(&last, NULL, &(size_t){0});
  if (got == wanted && last == got) return;
  fprintf(stderr, "%s:%d: %s gave %d, not %d: %s\n", file, line, text, got, wanted, last_error());
  _Exit(1);
}

#define NAMED(scenario) {#scenario, scenario}

static const struct {
  const char *name;
  Scenario *run;
} scenarios[] = {
  NAMED(frames), NAMED(damaged_frames), NAMED(slow_consumer), NAMED(chunks), NAMED(multi_part),
  NAMED(camera_events), NAMED(two_cameras), NAMED(module_rules), NAMED(buffer_rules),
  NAMED(wait_rules), NAMED(random_calls), NAMED(killed_process), NAMED(dead_camera),
  NAMED(stream_until_killed),
#ifndef _WIN32
  NAMED(hung_process), NAMED(forked), NAMED(without_readv),
#endif
};

int main(int count, char **arguments) {
  for (size_t i = 0; count > 3 && i < sizeof scenarios / sizeof *scenarios; i++) {
    if (strcmp(arguments[2], scenarios[i].name) != 0) continue;
    load_library(arguments[1]);
    scenarios[i].run(arguments + 3);
    OK(GCCloseLib());
    CHECK(deno_process() == 0);
    announce("passed");
    return 0;
  }
  fprintf(stderr, "Usage: consumer LIBRARY SCENARIO CAMERA [ARGUMENT...]\n");
  return 2;
}
