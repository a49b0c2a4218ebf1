import type { Endpoint } from "../../protocol/address.ts";
import { pinned } from "../native/c_memory.ts";
import {
  AF_INET,
  putSocketAddress,
  SOCKADDR_IN,
  socketAddressIp,
  socketAddressPort,
} from "../native/socket_address.ts";
import { LONGEST_WAIT_MS, systemError, type SystemSocket } from "../native/system.ts";
import type { PosixDialect } from "./dialects.ts";
import type { Libc } from "./libc.ts";

/** A socket of Linux or macOS, used through POSIX calls alone. */
export class PosixSocket implements SystemSocket {
  readonly constants: PosixDialect["constants"];
  /** -1 once closed, so that no call can reach a file that has since got the same number. */
  fd: number;
  readonly #libc: Libc;
  readonly #cancelCloseAtExit: (() => void) | undefined;
  readonly #address = pinned(SOCKADDR_IN.size);
  readonly #addressLength = new Uint32Array(new ArrayBuffer(4));
  /** `struct timeval`, as 32-bit words: seconds in word 0, microseconds in word 2. */
  readonly #timeout = new Int32Array(new ArrayBuffer(16));
  /** `fd_set`: one bit for each descriptor. */
  readonly #readable: Uint8Array<ArrayBuffer>;

  /** Takes `fd` over. */
  constructor(libc: Libc, fd: number) {
    this.#libc = libc;
    this.constants = libc.dialect.constants;
    this.fd = fd;
    this.#cancelCloseAtExit = libc.closeAtThreadExit?.(fd);
    this.#readable = pinned(this.constants.FD_SETSIZE / 8);
    libc.calls.ioctl(fd, BigInt(this.constants.FIOCLEX));
  }

  static openUdp(libc: Libc): PosixSocket {
    const fd = libc.calls.socket(AF_INET, libc.dialect.constants.SOCK_DGRAM, 0);
    if (fd < 0) throw systemError("open a socket", libc.errno());
    return new PosixSocket(libc, fd);
  }

  setOption(level: number, name: number, value: BufferSource): boolean {
    return this.#libc.calls.setsockopt(this.fd, level, name, value, value.byteLength) === 0;
  }

  getOption(level: number, name: number, words: number): Uint32Array {
    const value = new Uint32Array(words);
    this.#libc.calls.getsockopt(this.fd, level, name, value, Uint32Array.of(value.byteLength));
    return value;
  }

  bind(at: Endpoint): boolean {
    return this.#libc.calls.bind(this.fd, this.#encode(at), SOCKADDR_IN.size) === 0;
  }

  connect(to: Endpoint): boolean {
    return this.#libc.calls.connect(this.fd, this.#encode(to), SOCKADDR_IN.size) === 0;
  }

  localEndpoint(): Endpoint {
    const address = pinned(SOCKADDR_IN.size);
    this.#libc.calls.getsockname(this.fd, address, Uint32Array.of(address.length));
    return { ip: socketAddressIp(address), port: socketAddressPort(address) };
  }

  receiveBufferBytes(): number {
    const [reported] = this.getOption(this.constants.SOL_SOCKET, this.constants.SO_RCVBUF, 1);
    return this.#libc.dialect.reportsDoubleBuffer ? reported / 2 : reported;
  }

  receiveFrom(buffer: Uint8Array, source: Uint8Array): number {
    this.#addressLength[0] = source.length;
    return Number(this.#libc.calls.recvfrom(
      this.fd,
      buffer as Uint8Array<ArrayBuffer>,
      BigInt(buffer.length),
      this.constants.MSG_DONTWAIT,
      source as Uint8Array<ArrayBuffer>,
      this.#addressLength,
    ));
  }

  sendTo(bytes: Uint8Array, length: number, to: Endpoint): void {
    const data = bytes as Uint8Array<ArrayBuffer>;
    this.#libc.calls.sendto(this.fd, data, BigInt(length), 0, this.#encode(to), SOCKADDR_IN.size);
  }

  /** macOS has no `ppoll`, and `poll` counts whole milliseconds. That leaves `select`. */
  wait(ms: number): void {
    const { fd } = this;
    if (fd < 0) return;
    if (fd < this.constants.FD_SETSIZE) {
      this.#readable[fd >> 3] = 1 << (fd & 7);
      this.#select(fd + 1, ms);
    } else {
      // `select` cannot name this descriptor.
      const wholeMs = Math.ceil(Math.max(0, Math.min(ms, LONGEST_WAIT_MS)));
      this.#libc.calls.poll(Int32Array.of(fd, this.constants.POLLIN), 1n, wholeMs);
    }
  }

  sleep(ms: number): void {
    this.#select(0, ms);
  }

  lastError(): number {
    return this.#libc.errno();
  }

  close(): void {
    if (this.fd < 0) return;
    this.#cancelCloseAtExit?.();
    this.#libc.calls.close(this.fd);
    this.fd = -1;
  }

  #encode(endpoint: Endpoint): Uint8Array<ArrayBuffer> {
    putSocketAddress(this.#address, 0, endpoint, this.#libc.dialect.addressStartsWithLength);
    return this.#address;
  }

  #select(descriptors: number, ms: number): void {
    const microseconds = Math.ceil(Math.max(0, Math.min(ms, LONGEST_WAIT_MS)) * 1000);
    this.#timeout[0] = microseconds / 1e6;
    this.#timeout[2] = microseconds % 1e6;
    this.#libc.calls.select(descriptors, this.#readable, null, null, this.#timeout);
  }
}
