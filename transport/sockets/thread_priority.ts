import { Errno, errno, ffiObstacle, libc } from "./libc.ts";

const THIS_THREAD = 0;
/** Round robin, so that the streams of several cameras share a core. */
const SCHED_RR = 2;
/** Threads that this one starts stay ordinary. */
const SCHED_RESET_ON_FORK = 0x4000_0000;

/** Makes the calling thread real-time. Returns why it could not, or undefined. */
export function makeRealTime(priority: number): string | undefined {
  const obstacle = ffiObstacle();
  if (obstacle) return obstacle;
  const policy = SCHED_RR | SCHED_RESET_ON_FORK;
  if (libc().sched_setscheduler(THIS_THREAD, policy, Int32Array.of(priority)) === 0) return;
  return errno() === Errno.EPERM
    ? `the kernel refused it. Add "* - rtprio ${priority}" to /etc/security/limits.conf and log in again`
    : `the kernel refused it (errno ${errno()}). Leave it out`;
}
