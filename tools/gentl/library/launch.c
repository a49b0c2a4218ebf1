// Finds Deno and gigerx's scripts, by the file gigerx.launch that stands beside the library.
// ../installation/launch_file.ts writes that file and describes it.

#include "library.h"

enum { MAX_ARGUMENTS = 32, FULL_PATH_BYTES = 2 * PATH_BYTES };

typedef struct {
  char text[4 * PATH_BYTES];
  char folder[PATH_BYTES];
  char deno[FULL_PATH_BYTES], script[FULL_PATH_BYTES];
  char *arguments[MAX_ARGUMENTS + 3];
} Launch;

/** A relative path starts at the library's folder. Returns whether the file is there. */
static bool locate(const Launch *launch, const char *path, char out[FULL_PATH_BYTES]) {
  bool is_absolute = path[0] == '/' || path[0] == '\\' || (path[0] && path[1] == ':');
  snprintf(out, FULL_PATH_BYTES, "%s%.4000s", is_absolute ? "" : launch->folder, path);
  FILE *file = os_open_for_reading(out);
  if (file) fclose(file);
  return file != NULL;
}

static Status read_launch_file(Launch *launch) {
  char path[FULL_PATH_BYTES];
  FILE *file = locate(launch, "gigerx.launch", path) ? os_open_for_reading(path) : NULL;
  if (!file) {
    return fail(GC_ERR_ERROR,
                "%s is missing, so the producer cannot find gigerx's scripts. A copy of the .cti "
                "does not work alone: load the path that \"gigerx gentl\" prints, or a symbolic "
                "link to it, or install it with \"gigerx gentl --dir FOLDER\".", path);
  }
  launch->text[fread(launch->text, 1, sizeof launch->text - 1, file)] = 0;
  fclose(file);
  if (strncmp(launch->text, "version=1", 9) == 0 && strchr("\r\n", launch->text[9])) return 0;
  return fail(GC_ERR_ERROR, "%s is not a launch file of version 1. Run \"gigerx gentl\" again.",
              path);
}

static Status choose_arguments(Launch *launch) {
  bool has_deno = os_environment("GIGERX_DENO", launch->deno), has_script = false;
  size_t count = 0;
  launch->arguments[count++] = launch->deno;
  for (char *line = launch->text, *end; *line; line = end + strspn(end, "\r\n")) {
    end = line + strcspn(line, "\r\n");
    if (*end) *end++ = 0;
    if (!has_deno && !strncmp(line, "deno=", 5)) has_deno = locate(launch, line + 5, launch->deno);
    if (!strncmp(line, "script=", 7)) has_script = locate(launch, line + 7, launch->script);
    if (!strncmp(line, "argument=", 9) && count <= MAX_ARGUMENTS) {
      launch->arguments[count++] = line + 9;
    }
  }
  launch->arguments[count] = launch->script;
  if (!has_deno) strcpy(launch->deno, "deno");
  if (has_script) return GC_SUCCESS;
  return fail(GC_ERR_ERROR,
              "gigerx's script %s is missing: gigerx or the producer's folder was moved. Run "
              "\"gigerx gentl\" and load the path that it prints.", launch->script);
}

static Status start_deno(Launch *launch, void (*read_channel)(void)) {
  TRY(read_launch_file(launch));
  TRY(choose_arguments(launch));
  char why[TEXT_BYTES];
  if (os_start_process(launch->arguments, read_channel, why)) return GC_SUCCESS;
  return fail(GC_ERR_ERROR,
              "Deno cannot be started as \"%s\": %s. Run \"gigerx gentl\" again, or set "
              "GIGERX_DENO to the path of the deno program.", launch->deno, why);
}

Status launch_deno(void (*read_channel)(void), char library[PATH_BYTES]) {
  char *name = os_library_path(library) ? strrchr(library, '/') : NULL;
  if (!name) return fail(GC_ERR_ERROR, "The producer cannot find its own file. Load it by path.");
  Launch *launch = calloc(1, sizeof *launch);
  if (!launch) return out_of_memory();
  memcpy(launch->folder, library, (size_t)(name + 1 - library));
  Status status = start_deno(launch, read_channel);
  free(launch);
  return status;
}
