import { LONGEST_WAIT_MS, systemError } from "../native/system.ts";
import { WINDOWS_CONSTANTS as C, windowsLibrary } from "./abi.ts";

const TIMER_UNITS_PER_MS = 10_000;

/**
 * Waits for an event or a time. The timeouts of `select`, `WSAPoll` and `Sleep` are rounded up to
 * the system's tick of 15.6 ms, in which a gigabit link brings 2 MB. A high-resolution timer is not
 * tied to that tick.
 */
export class Waiter {
  /** Setting this ends `wait`, which resets it. */
  readonly event: Deno.PointerObject;
  readonly #kernel = windowsLibrary("kernel32");
  readonly #timer: Deno.PointerObject;
  /** The timer, then the event. */
  readonly #handles = new BigUint64Array(new ArrayBuffer(16));
  readonly #dueTime = new BigInt64Array(new ArrayBuffer(8));
  readonly #shortensTick: boolean;

  constructor() {
    const kernel = this.#kernel;
    const createTimer = (flags: number): Deno.PointerValue =>
      kernel.CreateWaitableTimerExW(null, null, flags, C.TIMER_MODIFY_STATE | C.SYNCHRONIZE);
    const fineTimer = createTimer(C.CREATE_WAITABLE_TIMER_HIGH_RESOLUTION);
    const timer = fineTimer ?? createTimer(0);
    const event = kernel.CreateEventW(null, 0, 0, null);
    if (!timer || !event) {
      for (const handle of [timer, event]) if (handle) kernel.CloseHandle(handle);
      throw systemError("create a timer", 0);
    }
    this.#timer = timer;
    this.event = event;
    this.#handles.set([timer, event].map((handle) => Deno.UnsafePointer.value(handle)));
    // Before Windows 10 version 1803 there is no such timer, and the tick is set to 1 ms instead.
    this.#shortensTick = !fineTimer && windowsLibrary("winmm").timeBeginPeriod(1) === 0;
  }

  wait(ms: number): void {
    this.#waitForHandles(2, ms);
  }

  /** Ignores the event. */
  sleep(ms: number): void {
    this.#waitForHandles(1, ms);
  }

  close(): void {
    this.#kernel.CloseHandle(this.#timer);
    this.#kernel.CloseHandle(this.event);
    if (this.#shortensTick) windowsLibrary("winmm").timeEndPeriod(1);
  }

  #waitForHandles(count: number, ms: number): void {
    if (!(ms > 0)) return;
    const bounded = Math.min(ms, LONGEST_WAIT_MS);
    // A negative time counts from now. Setting the timer also forgets an earlier expiry.
    this.#dueTime[0] = BigInt(-Math.ceil(bounded * TIMER_UNITS_PER_MS));
    this.#kernel.SetWaitableTimer(this.#timer, this.#dueTime, 0, null, null, 0);
    // The call's own timeout matters only if the timer could not be set.
    this.#kernel.WaitForMultipleObjects(count, this.#handles, 0, Math.ceil(bounded) + 16);
  }
}
