// Scenarios in which a process or the camera dies, or the host does something awkward.

#include "consumer.h"

static void start_streaming(Rig *rig, const char *camera) {
  *rig = open_rig(camera);
  announce_buffers(rig, 4, true);
  start(rig);
  take_exact_frames(rig, 3);
}

/** Takes frames without a timeout, until the wait fails. Those before must be exact or marked. */
static void read_until_failure(const Rig *rig, const char *words) {
  NewBufferEvent data;
  Status status;
  while (!(status = tl.EventGetData(rig->new_buffer, &data, &(size_t){16}, GENTL_INFINITE))) {
    CHECK(buffer_number(rig, data.buffer, INFO_IS_INCOMPLETE) || holds_exact_image(rig, data.buffer));
    OK(DSQueueBuffer(rig->stream, data.buffer));
  }
  CHECK(status == GC_ERR_IO && last_error_has(words));
}

/** The write that stops the camera succeeds even if it is lost. The one that starts it does not. */
static void check_writes_to_lost_camera(const Rig *rig) {
  write_register(rig->port, REGISTER_acquire, 0);
  EXPECT(GC_ERR_IO, GCWritePort(rig->port, REGISTER_acquire, "\0\0\0\1", &(size_t){4}));
  EXPECT(GC_ERR_IO, GCReadPort(rig->port, 0, &(uint32_t){0}, &(size_t){4}));
}

static void close_rig(Rig *rig) {
  stop(rig);
  OK(GCUnregisterEvent(rig->stream, EVENT_NEW_BUFFER));
  OK(DSClose(rig->stream));
  OK(DevClose(rig->device));
}

static void kill_soon(void *unused) {
  (void)unused;
  sleep_ms(100);
  kill_process(deno_process());
}

/** The old system and interface handles serve to open the camera again. */
void killed_process(char **arguments) {
  Rig rig;
  open_library();
  start_streaming(&rig, arguments[0]);
  Thread *killer = start_thread(kill_soon, NULL);
  read_until_failure(&rig, "Deno process ended");
  join_thread(killer);
  check_writes_to_lost_camera(&rig);
  close_rig(&rig);
  CHECK(deno_process() == 0);
  grab_and_close(arguments[0], 5);
  kill_process(deno_process());
}

/** The test switches the camera off at the first line, and on again at the second. */
void dead_camera(char **arguments) {
  Rig rig;
  Handle errors, device;
  open_library();
  start_streaming(&rig, arguments[0]);
  OK(GCRegisterEvent(rig.device, EVENT_ERROR, &errors));
  announce("streaming");
  read_until_failure(&rig, "camera");
  char data[2048], text[2048];
  size_t size = sizeof data;
  int32_t code;
  OK(EventGetData(errors, data, &size, PATIENCE));
  OK(EventGetDataInfo(errors, data, size, EVENT_DATA_ID, NULL, &code, &(size_t){4}));
  OK(EventGetDataInfo(errors, data, size, EVENT_DATA_VALUE, NULL, text, &(size_t){sizeof text}));
  CHECK(code == GC_ERR_IO && strstr(text, "127.0.0.1") && !strstr(text, "Reconnect"));
  check_writes_to_lost_camera(&rig);
  close_rig(&rig);
  EXPECT(GC_ERR_INVALID_ID, IFOpenDevice(loopback, arguments[0], ACCESS_CONTROL, &device));
  announce("closed");
  WAIT_UNTIL(!tl.IFGetDeviceInfo(loopback, arguments[0], 0, NULL, NULL, &(size_t){0}));
  grab_and_close(arguments[0], 5);
}

#ifndef _WIN32
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/** A forked child that outlives the host must not keep the Deno process alive. */
static void leave_forked_child(void) {
  if (fork() != 0) return;
  while (getchar() != EOF) continue;
  _Exit(0);
}

void hung_process(char **arguments) {
  Rig rig;
  open_library();
  start_streaming(&rig, arguments[0]);
  CHECK(deno_process() > 0 && kill((pid_t)deno_process(), SIGSTOP) == 0);
  sleep_ms(100);
  EXPECT(GC_ERR_IO, GCReadPort(rig.port, 0, &(uint32_t){0}, &(size_t){4}));
  read_until_failure(&rig, "stopped answering");
  close_rig(&rig);
}

/** The child cannot use its parent's handles, and may open another camera for itself. */
void forked(char **arguments) {
  Rig rig;
  open_library();
  start_streaming(&rig, arguments[0]);
  pid_t child = fork();
  if (child == 0) {
    EXPECT(GC_ERR_NOT_INITIALIZED, DSClose(rig.stream));
    open_library();
    EXPECT(GC_ERR_INVALID_HANDLE, DSClose(rig.stream));
    grab_and_close(arguments[1], 5);
    OK(GCCloseLib());
    _Exit(0);
  }
  int status;
  CHECK(waitpid(child, &status, 0) == child && status == 0);
  take_exact_frames(&rig, 10);
  close_rig(&rig);
}

/** As in a container that forbids reading other processes. This host also ignores its children. */
void without_readv(char **arguments) {
  struct sock_filter rules[] = {
    BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_process_vm_readv, 0, 1),
    BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
    BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  };
  CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
  CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){4, rules}) == 0);
  signal(SIGCHLD, SIG_IGN);
  Rig rig;
  open_library();
  start_streaming(&rig, arguments[0]);
  CHECK(!get_feature(rig.stream, "StreamSingleCopy"));
  close_rig(&rig);
}
#else
static void leave_forked_child(void) {}
#endif

/** It prints the id of its Deno process. With "exit" it then ends without closing anything. */
void stream_until_killed(char **arguments) {
  Rig rig;
  char line[32];
  open_library();
  start_streaming(&rig, arguments[0]);
  leave_forked_child();
  snprintf(line, sizeof line, "%ld", deno_process());
  announce(line);
  if (arguments[1]) exit(0);
  for (;;) take_exact_frames(&rig, 1);
}
