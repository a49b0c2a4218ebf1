// What the library needs of the operating system. os_posix.c and os_windows.c provide it.
// All text, paths included, is UTF-8.

#ifndef GIGERX_OS_H
#define GIGERX_OS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum { PATH_BYTES = 4096, TEXT_BYTES = 1024 };

/** The library's one lock. */
void os_lock(void);
void os_unlock(void);
/** Gives up the lock until os_wake_all or the deadline, by os_microseconds. It may return early. */
void os_wait(uint64_t deadline);
void os_wake_all(void);
uint64_t os_microseconds(void);
#define NO_DEADLINE UINT64_MAX

/** Names the function that a forked child runs to forget its parent's state. */
void os_after_fork(void (*forget)(void));

/** The library's own file, with links followed and with forward slashes. */
bool os_library_path(char path[PATH_BYTES]);
bool os_environment(const char *name, char value[PATH_BYTES]);
FILE *os_open_for_reading(const char *path);

/**
 * Starts a process whose standard input and output are the channel, and a thread that runs
 * `read_channel`. A program without a folder is looked for on the PATH.
 */
bool os_start_process(char *const arguments[], void (*read_channel)(void), char why[TEXT_BYTES]);
/** Ends the process, which makes os_send and os_receive fail. */
void os_kill_process(void);
/** Waits for the killed process, and says how it ended. */
void os_reap_process(char how[TEXT_BYTES]);
/** Waits for the thread to end, and closes the channel. */
void os_close_channel(void);

/** These three block, so they are called without the lock. Each moves all the bytes or fails. */
bool os_send(const void *bytes, size_t size);
bool os_receive(void *bytes, size_t size);
bool os_read_process(uint64_t process_id, uint64_t address, void *out, size_t size);

#endif
