// The few libc calls that the fast back ends need. Layouts are those of 64-bit Linux.

import { type Endpoint, formatEndpoint } from "../protocol/address.ts";
import { put16, put32, u16, u32 } from "../common/bytes.ts";
import { GigeError } from "../common/errors.ts";

const SYMBOLS = {
  socket: { parameters: ["i32", "i32", "i32"], result: "i32" },
  bind: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  connect: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  getsockname: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  setsockopt: { parameters: ["i32", "i32", "i32", "buffer", "u32"], result: "i32" },
  getsockopt: { parameters: ["i32", "i32", "i32", "buffer", "buffer"], result: "i32" },
  recvmmsg: { parameters: ["i32", "buffer", "u32", "i32", "pointer"], result: "i32" },
  sendmmsg: { parameters: ["i32", "buffer", "u32", "i32"], result: "i32" },
  ppoll: { parameters: ["buffer", "u32", "buffer", "pointer"], result: "i32" },
  ioctl: { parameters: ["i32", "u64", "buffer"], result: "i32" },
  mmap: { parameters: ["pointer", "usize", "i32", "i32", "i32", "i64"], result: "pointer" },
  munmap: { parameters: ["pointer", "usize"], result: "i32" },
  open: { parameters: ["buffer", "i32"], result: "i32" },
  read: { parameters: ["i32", "buffer", "usize"], result: "isize" },
  memcpy: { parameters: ["u64", "u64", "u32"], result: "void" },
  sched_setscheduler: { parameters: ["i32", "i32", "buffer"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  __errno_location: { parameters: [], result: "pointer" },
} as const;

type Libc = Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];

export const SOL_SOCKET = 1;
export const SOCK_DGRAM_CLOEXEC = 2 | 0x80000;
export const Errno = { EPERM: 1, EACCES: 13, EADDRINUSE: 98, EADDRNOTAVAIL: 99 } as const;

const AF_INET = 2;
const POLLIN = 1;

let library: Libc | undefined;
let errnoView: Deno.UnsafePointerView | undefined;

/** Why the fast back ends cannot run here, or undefined if they can. */
export function ffiObstacle(): string | undefined {
  if (Deno.build.os !== "linux") return "it needs Linux";
  if (Deno.permissions.querySync({ name: "ffi" }).state !== "granted") {
    return "it needs Deno's --allow-ffi";
  }
  return undefined;
}

export function libc(): Libc {
  if (!library) {
    library = Deno.dlopen("libc.so.6", SYMBOLS).symbols;
    // Found now, because finding it after a failure could change the value.
    errnoView = new Deno.UnsafePointerView(library.__errno_location()!);
  }
  return library;
}

export function errno(): number {
  return errnoView?.getInt32() ?? 0;
}

export function systemError(action: string): GigeError {
  return new GigeError("system", `Cannot ${action} (errno ${errno()}). Run gigerx doctor.`);
}

/** Off the JavaScript heap, so that its address never changes. Keep it referenced while C has it. */
export function pinned(bytes: number): Uint8Array<ArrayBuffer> {
  return new Uint8Array(new ArrayBuffer(bytes));
}

export function addressOf(bytes: Uint8Array): bigint {
  return Deno.UnsafePointer.value(Deno.UnsafePointer.of(bytes as Uint8Array<ArrayBuffer>));
}

export function putSocketAddress(bytes: Uint8Array, at: number, { ip, port }: Endpoint): void {
  bytes[at] = AF_INET;
  put16(bytes, at + 2, port);
  put32(bytes, at + 4, ip);
}

export function setOption(fd: number, level: number, name: number, value: BufferSource): boolean {
  return libc().setsockopt(fd, level, name, value, value.byteLength) === 0;
}

export function getOption(fd: number, level: number, name: number, words: number): Uint32Array {
  const value = new Uint32Array(words);
  libc().getsockopt(fd, level, name, value, Uint32Array.of(value.byteLength));
  return value;
}

export function openUdp(): number {
  const fd = libc().socket(AF_INET, SOCK_DGRAM_CLOEXEC, 0);
  if (fd < 0) throw systemError("open a socket");
  return fd;
}

export function localEndpoint(fd: number): Endpoint {
  const name = pinned(16);
  libc().getsockname(fd, name, Uint32Array.of(16));
  return { ip: u32(name, 4), port: u16(name, 2) };
}

export function bindError(at: Endpoint, inUse: boolean): GigeError {
  const why = inUse
    ? "the port is in use. Choose another, or end the program that has it"
    : "this host has no such address, or may not use the port. Choose another";
  return new GigeError("system", `Cannot listen on ${formatEndpoint(at)}: ${why}.`);
}

/** The local address from which the kernel would reach `ip`. Sends nothing. */
export function routeSource(ip: number): number | undefined {
  const fd = openUdp();
  const name = pinned(16);
  putSocketAddress(name, 0, { ip, port: 9 });
  const source = libc().connect(fd, name, 16) === 0 ? localEndpoint(fd).ip : undefined;
  libc().close(fd);
  return source;
}

/** An interface's index or MTU, as this network namespace sees it. */
export function interfaceNumber(name: string, what: "index" | "mtu"): number | undefined {
  const fd = openUdp();
  const request = pinned(40);
  request.set(new TextEncoder().encode(name).subarray(0, 15));
  const ok = libc().ioctl(fd, what === "index" ? 0x8933n : 0x8921n, request) === 0;
  libc().close(fd);
  return ok ? new Int32Array(request.buffer)[4] : undefined;
}

/** The start of a file in /proc or /sys; empty if it cannot be read. */
export function readKernelFile(path: string): string {
  const fd = libc().open(new TextEncoder().encode(path + "\0"), 0);
  const bytes = pinned(1 << 18);
  let size = 0;
  for (let count = 1; count > 0; size += Math.max(0, count)) {
    count = Number(libc().read(fd, bytes.subarray(size), BigInt(bytes.length - size)));
  }
  libc().close(fd);
  return new TextDecoder().decode(bytes.subarray(0, size));
}

/** Blocks until a descriptor is readable, with a timeout finer than a millisecond. */
export class Poller {
  readonly #entry = new Int32Array(new ArrayBuffer(8));
  readonly #timeout = new Int32Array(new ArrayBuffer(16));

  constructor(fd: number) {
    this.#entry.set([fd, POLLIN]);
  }

  wait(ms: number): void {
    this.#poll(1, ms);
  }

  /** Sleeps whatever arrives. It costs less than `Atomics.wait`. */
  sleep(ms: number): void {
    this.#poll(0, ms);
  }

  #poll(descriptors: number, ms: number): void {
    const bounded = Math.max(0, Math.min(ms, 60_000));
    this.#timeout[0] = bounded / 1000;
    this.#timeout[2] = bounded % 1000 * 1e6;
    libc().ppoll(this.#entry, descriptors, this.#timeout, null);
  }
}
