// The operating system's part on Linux. The channel is a socket pair.

#define _GNU_SOURCE
#include "os.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/** A process that reads nothing for this long has hung. */
enum { SEND_TIMEOUT_SECONDS = 30 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed;
static void (*forget_after_fork)(void);
static char library_path[PATH_BYTES];
static int channel = -1;
static pid_t child;
static pthread_t reader;
static void (*reader_body)(void);

static void make_condition(void) {
  pthread_condattr_t attributes;
  pthread_condattr_init(&attributes);
  pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
  pthread_cond_init(&changed, &attributes);
  pthread_condattr_destroy(&attributes);
}

/** If a forked child kept the channel open, the camera would stay taken when its parent dies. */
static void enter_forked_child(void) {
  if (channel >= 0) close(channel);
  channel = -1;
  child = 0;
  make_condition();
  if (forget_after_fork) forget_after_fork();
  os_unlock();
}

/** The path is resolved at loading, since it may be relative to a folder that the host leaves. */
__attribute__((constructor)) static void prepare(void) {
  Dl_info found;
  if (!dladdr(&mutex, &found) || !realpath(found.dli_fname, library_path)) library_path[0] = 0;
  make_condition();
  pthread_atfork(os_lock, os_unlock, enter_forked_child);
}

void os_after_fork(void (*forget)(void)) { forget_after_fork = forget; }
void os_lock(void) { pthread_mutex_lock(&mutex); }
void os_unlock(void) { pthread_mutex_unlock(&mutex); }
void os_wake_all(void) { pthread_cond_broadcast(&changed); }

void os_wait(uint64_t deadline) {
  struct timespec until = {(time_t)(deadline / 1000000), (long)(deadline % 1000000) * 1000};
  if (deadline == NO_DEADLINE) pthread_cond_wait(&changed, &mutex);
  else pthread_cond_timedwait(&changed, &mutex, &until);
}

uint64_t os_microseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

bool os_library_path(char path[PATH_BYTES]) {
  memcpy(path, library_path, PATH_BYTES);
  return path[0] != 0;
}

bool os_environment(const char *name, char value[PATH_BYTES]) {
  const char *found = getenv(name);
  return found && *found && snprintf(value, PATH_BYTES, "%s", found) < PATH_BYTES;
}

FILE *os_open_for_reading(const char *path) { return fopen(path, "rbe"); }

/** A host that closed its standard streams must not get the channel in their place. */
static int above_standard_streams(int descriptor) {
  if (descriptor > STDERR_FILENO) return descriptor;
  int moved = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  close(descriptor);
  return moved;
}

/** The process gets a group of its own, so that Ctrl-C leaves the host time to stop the camera. */
static int spawn(char *const arguments[], int its_end) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, its_end, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, its_end, STDOUT_FILENO);
#if defined __GLIBC__ && __GLIBC_MINOR__ >= 34
  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
#endif
  sigset_t none;
  sigemptyset(&none);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
  int error = posix_spawnp(&child, arguments[0], &actions, &attributes, arguments, environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (error) child = 0;
  return error;
}

static void *run_reader(void *unused) {
  reader_body();
  return unused;
}

/** The thread blocks every signal, so that the host's handlers run on the host's threads. */
static int start_reader(void) {
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  int error = pthread_create(&reader, NULL, run_reader, NULL);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  return error;
}

bool os_start_process(char *const arguments[], void (*read_channel)(void), char why[TEXT_BYTES]) {
  int ends[2];
  int error = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) ? errno : 0;
  if (!error) {
    channel = above_standard_streams(ends[0]);
    struct timeval limit = {SEND_TIMEOUT_SECONDS, 0};
    setsockopt(channel, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
    int its_end = above_standard_streams(ends[1]);
    error = spawn(arguments, its_end);
    close(its_end);
    reader_body = read_channel;
    if (!error) error = start_reader();
    if (!error) return true;
    os_kill_process();
    os_reap_process(why);
    close(channel);
    channel = -1;
  }
  snprintf(why, TEXT_BYTES, "%s", strerror(error));
  return false;
}

void os_kill_process(void) {
  // A host that collects every child may have taken ours, and its id could then be another's.
  siginfo_t state;
  if (child && waitid(P_PID, (id_t)child, &state, WEXITED | WNOHANG | WNOWAIT) == 0) {
    kill(-child, SIGKILL);
  }
  shutdown(channel, SHUT_RDWR);
}

void os_reap_process(char how[TEXT_BYTES]) {
  int status = 0;
  pid_t reaped = -1;
  while (child && (reaped = waitpid(child, &status, 0)) < 0 && errno == EINTR) continue;
  child = 0;
  if (reaped < 0) snprintf(how, TEXT_BYTES, "ended");
  else if (WIFSIGNALED(status)) snprintf(how, TEXT_BYTES, "ended by signal %d", WTERMSIG(status));
  else snprintf(how, TEXT_BYTES, "ended with status %d", WEXITSTATUS(status));
}

void os_close_channel(void) {
  pthread_join(reader, NULL);
  close(channel);
  channel = -1;
}

bool os_send(const void *bytes, size_t size) {
  for (size_t done = 0; done < size;) {
    ssize_t sent = send(channel, (const char *)bytes + done, size - done, MSG_NOSIGNAL);
    if (sent > 0) done += (size_t)sent;
    else if (errno != EINTR) return false;
  }
  return true;
}

bool os_receive(void *bytes, size_t size) {
  for (size_t done = 0; done < size;) {
    ssize_t got = recv(channel, (char *)bytes + done, size - done, 0);
    if (got > 0) done += (size_t)got;
    else if (got == 0 || errno != EINTR) return false;
  }
  return true;
}

bool os_read_process(uint64_t process_id, uint64_t address, void *out, size_t size) {
  struct iovec to = {out, size}, from = {(void *)address, size};
  return process_vm_readv((pid_t)process_id, &to, 1, &from, 1, 0) == (ssize_t)size;
}
