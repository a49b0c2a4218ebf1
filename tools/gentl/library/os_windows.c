// The operating system's part on Windows. The channel is two anonymous pipes.

#include "os.h"

#define WIN32_LEAN_AND_MEAN
#include <string.h>
#include <windows.h>

enum { PIPE_BYTES = 1 << 16, COMMAND_LINE_BYTES = 4 * PATH_BYTES };

static SRWLOCK lock = SRWLOCK_INIT;
static CONDITION_VARIABLE changed = CONDITION_VARIABLE_INIT;
static HANDLE child, reader, to_child, from_child;
static void (*reader_body)(void);

void os_after_fork(void (*forget)(void)) { (void)forget; }
void os_lock(void) { AcquireSRWLockExclusive(&lock); }
void os_unlock(void) { ReleaseSRWLockExclusive(&lock); }
void os_wake_all(void) { WakeAllConditionVariable(&changed); }

void os_wait(uint64_t deadline) {
  uint64_t now = os_microseconds();
  uint64_t ms = deadline > now ? (deadline - now) / 1000 + 1 : 0;
  SleepConditionVariableSRW(&changed, &lock, ms < INFINITE ? (DWORD)ms : INFINITE, 0);
}

uint64_t os_microseconds(void) {
  LARGE_INTEGER count, per_second;
  QueryPerformanceCounter(&count);
  QueryPerformanceFrequency(&per_second);
  uint64_t ticks = (uint64_t)count.QuadPart, rate = (uint64_t)per_second.QuadPart;
  return ticks / rate * 1000000 + ticks % rate * 1000000 / rate;
}

static bool widen(const char *text, wchar_t *out, int capacity) {
  return MultiByteToWideChar(CP_UTF8, 0, text, -1, out, capacity) > 0;
}

static bool narrow(const wchar_t *text, char out[PATH_BYTES]) {
  return WideCharToMultiByte(CP_UTF8, 0, text, -1, out, PATH_BYTES, NULL, NULL) > 0;
}

/** Also pins the library, since a host may unload it while its thread still runs. */
bool os_library_path(char path[PATH_BYTES]) {
  HMODULE self;
  wchar_t loaded[PATH_BYTES], real[PATH_BYTES];
  DWORD flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
  if (!GetModuleHandleExW(flags, (const wchar_t *)&lock, &self)) return false;
  if (!GetModuleFileNameW(self, loaded, PATH_BYTES)) return false;
  HANDLE file = CreateFileW(loaded, 0, FILE_SHARE_READ, NULL, OPEN_EXISTING, 0, NULL);
  DWORD length = GetFinalPathNameByHandleW(file, real, PATH_BYTES, 0);
  if (file != INVALID_HANDLE_VALUE) CloseHandle(file);
  // The real path of a local file is \\?\C:\..., and with that prefix ".." would not work.
  bool is_local = length > 6 && length < PATH_BYTES && real[5] == L':';
  if (!narrow(is_local ? real + 4 : loaded, path)) return false;
  for (char *slash = path; (slash = strchr(slash, '\\'));) *slash = '/';
  return true;
}

bool os_environment(const char *name, char value[PATH_BYTES]) {
  wchar_t wide_name[PATH_BYTES], wide_value[PATH_BYTES];
  if (!widen(name, wide_name, PATH_BYTES)) return false;
  DWORD length = GetEnvironmentVariableW(wide_name, wide_value, PATH_BYTES);
  return length > 0 && length < PATH_BYTES && narrow(wide_value, value);
}

FILE *os_open_for_reading(const char *path) {
  wchar_t wide[PATH_BYTES];
  return widen(path, wide, PATH_BYTES) ? _wfopen(wide, L"rbN") : NULL;
}

/** The arguments are flags and paths of files, so none has a quote or ends in a backslash. */
static bool join_arguments(char *const arguments[], wchar_t line[COMMAND_LINE_BYTES]) {
  char text[COMMAND_LINE_BYTES];
  size_t length = 0;
  for (; *arguments && length < sizeof text; arguments++) {
    length += (size_t)snprintf(text + length, sizeof text - length, "\"%s\" ", *arguments);
  }
  if (length < sizeof text) return widen(text, line, COMMAND_LINE_BYTES);
  SetLastError(ERROR_FILENAME_EXCED_RANGE);
  return false;
}

/** A copy of the host's standard error for the process to inherit, or else the null device. */
static HANDLE error_output(void) {
  HANDLE self = GetCurrentProcess(), own = GetStdHandle(STD_ERROR_HANDLE), copy;
  bool has_one = own && own != INVALID_HANDLE_VALUE;
  if (has_one && DuplicateHandle(self, own, self, &copy, 0, FALSE, DUPLICATE_SAME_ACCESS)) {
    return copy;
  }
  return CreateFileW(L"NUL", GENERIC_WRITE, FILE_SHARE_WRITE, NULL, OPEN_EXISTING, 0, NULL);
}

/**
 * The process inherits these three handles and no others. It gets a hidden console of its own, so
 * that Ctrl-C leaves the host time to stop the camera.
 */
static bool spawn(char *const arguments[], HANDLE streams[3]) {
  wchar_t line[COMMAND_LINE_BYTES];
  if (!join_arguments(arguments, line)) return false;
  for (int i = 0; i < 3; i++) {
    SetHandleInformation(streams[i], HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT);
  }
  void *list[32];
  SIZE_T list_bytes = sizeof list;
  STARTUPINFOEXW startup = {
    .StartupInfo = {.cb = sizeof startup, .dwFlags = STARTF_USESTDHANDLES,
                    .hStdInput = streams[0], .hStdOutput = streams[1], .hStdError = streams[2]},
    .lpAttributeList = (LPPROC_THREAD_ATTRIBUTE_LIST)list,
  };
  if (!InitializeProcThreadAttributeList(startup.lpAttributeList, 1, 0, &list_bytes)) return false;
  PROCESS_INFORMATION started;
  DWORD flags = CREATE_NO_WINDOW | CREATE_NEW_PROCESS_GROUP | EXTENDED_STARTUPINFO_PRESENT;
  bool done =
    UpdateProcThreadAttribute(startup.lpAttributeList, 0, PROC_THREAD_ATTRIBUTE_HANDLE_LIST,
                              streams, 3 * sizeof(HANDLE), NULL, NULL) &&
    CreateProcessW(NULL, line, NULL, NULL, TRUE, flags, NULL, NULL, &startup.StartupInfo, &started);
  DWORD error = GetLastError();
  DeleteProcThreadAttributeList(startup.lpAttributeList);
  SetLastError(error);
  if (!done) return false;
  CloseHandle(started.hThread);
  child = started.hProcess;
  return true;
}

static DWORD WINAPI run_reader(void *unused) {
  (void)unused;
  reader_body();
  return 0;
}

static void close_handle(HANDLE *handle) {
  if (*handle && *handle != INVALID_HANDLE_VALUE) CloseHandle(*handle);
  *handle = NULL;
}

bool os_start_process(char *const arguments[], void (*read_channel)(void), char why[TEXT_BYTES]) {
  HANDLE streams[3] = {NULL, NULL, error_output()};
  reader_body = read_channel;
  bool done = CreatePipe(&streams[0], &to_child, NULL, PIPE_BYTES) &&
              CreatePipe(&from_child, &streams[1], NULL, PIPE_BYTES) &&
              spawn(arguments, streams) &&
              (reader = CreateThread(NULL, 0, run_reader, NULL, 0, NULL));
  DWORD error = GetLastError();
  for (int i = 0; i < 3; i++) close_handle(&streams[i]);
  if (done) return true;
  os_kill_process();
  os_close_channel();
  if (error == ERROR_FILE_NOT_FOUND) snprintf(why, TEXT_BYTES, "No such file");
  else snprintf(why, TEXT_BYTES, "Windows error %lu", error);
  return false;
}

void os_kill_process(void) {
  if (child) TerminateProcess(child, 1);
}

void os_reap_process(char how[TEXT_BYTES]) {
  DWORD status = 0;
  WaitForSingleObject(child, INFINITE);
  GetExitCodeProcess(child, &status);
  snprintf(how, TEXT_BYTES, "ended with status %lu", status);
}

void os_close_channel(void) {
  if (reader) WaitForSingleObject(reader, INFINITE);
  close_handle(&reader);
  close_handle(&child);
  close_handle(&to_child);
  close_handle(&from_child);
}

static DWORD next_piece(size_t left) { return left < PIPE_BYTES ? (DWORD)left : PIPE_BYTES; }

bool os_send(const void *bytes, size_t size) {
  DWORD sent;
  for (size_t done = 0; done < size; done += sent) {
    const char *rest = (const char *)bytes + done;
    if (!WriteFile(to_child, rest, next_piece(size - done), &sent, NULL)) return false;
  }
  return true;
}

bool os_receive(void *bytes, size_t size) {
  DWORD got;
  for (size_t done = 0; done < size; done += got) {
    char *rest = (char *)bytes + done;
    if (!ReadFile(from_child, rest, next_piece(size - done), &got, NULL)) return false;
  }
  return true;
}

bool os_read_process(uint64_t process_id, uint64_t address, void *out, size_t size) {
  SIZE_T got = 0;
  return process_id == GetProcessId(child) &&
         ReadProcessMemory(child, (const void *)address, out, size, &got) && got == size;
}
