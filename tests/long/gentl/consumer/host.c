// What the consumer needs of Linux or Windows.

#include "consumer.h"

void announce(const char *line) {
  puts(line);
  fflush(stdout);
}

#ifdef _WIN32
#include <windows.h>

#include <tlhelp32.h>

struct Thread {
  HANDLE handle;
  void (*body)(void *), *argument;
};

void load_library(const char *path) {
  HMODULE library = LoadLibraryA(path);
  if (!library) fprintf(stderr, "LoadLibrary failed: %lu\n", GetLastError()), exit(1);
#define LOAD(name) if (!(tl.name = (void *)GetProcAddress(library, #name))) puts(#name), exit(1);
  ALL_FUNCTIONS(LOAD)
}

void sleep_ms(int ms) { Sleep((DWORD)ms); }

static DWORD WINAPI run(void *thread) {
  ((Thread *)thread)->body(((Thread *)thread)->argument);
  return 0;
}

static void launch(Thread *thread) { thread->handle = CreateThread(NULL, 0, run, thread, 0, NULL); }
static void await(Thread *thread) { WaitForSingleObject(thread->handle, INFINITE); }

long deno_process(void) {
  HANDLE all = CreateToolhelp32Snapshot(TH32CS_SNAPPROCESS, 0);
  PROCESSENTRY32 entry = {.dwSize = sizeof entry};
  long found = 0;
  for (BOOL more = Process32First(all, &entry); more; more = Process32Next(all, &entry)) {
    bool is_child = entry.th32ParentProcessID == GetCurrentProcessId();
    if (is_child && !strcmp(entry.szExeFile, "deno.exe")) found = (long)entry.th32ProcessID;
  }
  CloseHandle(all);
  return found;
}

void kill_process(long id) {
  CHECK(id > 0 && TerminateProcess(OpenProcess(PROCESS_TERMINATE, FALSE, (DWORD)id), 9));
}

#else
#include <dlfcn.h>
#include <glob.h>
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

struct Thread {
  pthread_t handle;
  void (*body)(void *), *argument;
};

void load_library(const char *path) {
  void *library = dlopen(path, RTLD_NOW);
  if (!library) fprintf(stderr, "%s\n", dlerror()), exit(1);
#define LOAD(name) if (!(tl.name = dlsym(library, #name))) puts(#name), exit(1);
  ALL_FUNCTIONS(LOAD)
}

void sleep_ms(int ms) { usleep((useconds_t)ms * 1000); }

static void *run(void *thread) {
  ((Thread *)thread)->body(((Thread *)thread)->argument);
  return NULL;
}

static void launch(Thread *thread) { pthread_create(&thread->handle, NULL, run, thread); }
static void await(Thread *thread) { pthread_join(thread->handle, NULL); }

/** It also finds a child that has ended and was not waited for. */
long deno_process(void) {
  glob_t all;
  long found = 0;
  CHECK(glob("/proc/[0-9]*/stat", 0, NULL, &all) == 0);
  for (size_t i = 0; i < all.gl_pathc; i++) {
    FILE *file = fopen(all.gl_pathv[i], "r");
    long id, parent;
    if (file && fscanf(file, "%ld (deno) %*c %ld", &id, &parent) == 2 && parent == getpid()) {
      found = id;
    }
    if (file) fclose(file);
  }
  globfree(&all);
  return found;
}

void kill_process(long id) { CHECK(id > 0 && kill((pid_t)id, SIGKILL) == 0); }
#endif

Thread *start_thread(void (*body)(void *), void *argument) {
  Thread *thread = malloc(sizeof *thread);
  *thread = (Thread){.body = body, .argument = argument};
  launch(thread);
  return thread;
}

void join_thread(Thread *thread) {
  await(thread);
  free(thread);
}
