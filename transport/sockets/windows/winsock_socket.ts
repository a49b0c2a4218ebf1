import type { Endpoint } from "../../protocol/address.ts";
import { pinned } from "../native/c_memory.ts";
import {
  AF_INET,
  putSocketAddress,
  SOCKADDR_IN,
  socketAddressIp,
  socketAddressPort,
} from "../native/socket_address.ts";
import { type SocketConstants, systemError, type SystemSocket } from "../native/system.ts";
import { INVALID_SOCKET, WINDOWS_CONSTANTS as C, windowsLibrary } from "./abi.ts";
import { Waiter } from "./waiter.ts";

/** A non-blocking UDP socket of Windows. */
export class WinsockSocket implements SystemSocket {
  readonly constants: SocketConstants = { ...C, EADDRINUSE: C.WSAEADDRINUSE };
  readonly #winsock = windowsLibrary("ws2_32");
  readonly #address = pinned(SOCKADDR_IN.size);
  readonly #addressLength = new Int32Array(new ArrayBuffer(4));
  readonly #waiter = new Waiter();
  #handle: bigint;

  constructor() {
    const flags = C.WSA_FLAG_OVERLAPPED | C.WSA_FLAG_NO_HANDLE_INHERIT;
    this.#handle = this.#winsock.WSASocketW(AF_INET, C.SOCK_DGRAM, C.IPPROTO_UDP, null, 0, flags);
    // This makes the socket non-blocking too. Winsock sets the event when a datagram arrives, and
    // again after any `recvfrom` that leaves one in the queue.
    const ready = this.#handle !== INVALID_SOCKET &&
      this.#winsock.WSAEventSelect(this.#handle, this.#waiter.event, C.FD_READ) === 0;
    if (!ready) {
      const error = systemError("open a socket", this.lastError());
      this.#winsock.closesocket(this.#handle);
      this.#waiter.close();
      throw error;
    }
    // Otherwise an ICMP "port unreachable" or "time exceeded" makes a later `recvfrom` fail. The
    // first is what a camera answers to the datagram that keeps a firewall open.
    this.#switchOff(C.SIO_UDP_CONNRESET);
    this.#switchOff(C.SIO_UDP_NETRESET);
  }

  setOption(level: number, name: number, value: BufferSource): boolean {
    return this.#winsock.setsockopt(this.#handle, level, name, value, value.byteLength) === 0;
  }

  getOption(level: number, name: number, words: number): Uint32Array {
    const value = new Uint32Array(words);
    this.#winsock.getsockopt(this.#handle, level, name, value, Int32Array.of(value.byteLength));
    return value;
  }

  bind(at: Endpoint): boolean {
    return this.#winsock.bind(this.#handle, this.#encode(at), SOCKADDR_IN.size) === 0;
  }

  connect(to: Endpoint): boolean {
    return this.#winsock.connect(this.#handle, this.#encode(to), SOCKADDR_IN.size) === 0;
  }

  localEndpoint(): Endpoint {
    const address = pinned(SOCKADDR_IN.size);
    this.#winsock.getsockname(this.#handle, address, Int32Array.of(address.length));
    return { ip: socketAddressIp(address), port: socketAddressPort(address) };
  }

  receiveBufferBytes(): number {
    return this.getOption(C.SOL_SOCKET, C.SO_RCVBUF, 1)[0];
  }

  receiveFrom(buffer: Uint8Array, source: Uint8Array): number {
    this.#addressLength[0] = source.length;
    return this.#winsock.recvfrom(
      this.#handle,
      buffer as Uint8Array<ArrayBuffer>,
      buffer.length,
      0,
      source as Uint8Array<ArrayBuffer>,
      this.#addressLength,
    );
  }

  sendTo(bytes: Uint8Array, length: number, to: Endpoint): void {
    const data = bytes as Uint8Array<ArrayBuffer>;
    this.#winsock.sendto(this.#handle, data, length, 0, this.#encode(to), SOCKADDR_IN.size);
  }

  wait(ms: number): void {
    if (this.#handle !== INVALID_SOCKET) this.#waiter.wait(ms);
  }

  sleep(ms: number): void {
    if (this.#handle !== INVALID_SOCKET) this.#waiter.sleep(ms);
  }

  /**
   * Reading the code takes a second FFI call, and any Windows call that V8 makes in between can
   * overwrite it. So a code that is not one of Winsock's is dropped, and only messages use it.
   */
  lastError(): number {
    const code = this.#winsock.WSAGetLastError();
    return code > C.WSABASEERR && code < C.WSABASEERR + 2000 ? code : 0;
  }

  close(): void {
    if (this.#handle === INVALID_SOCKET) return;
    this.#winsock.closesocket(this.#handle);
    this.#handle = INVALID_SOCKET;
    this.#waiter.close();
  }

  #encode(endpoint: Endpoint): Uint8Array<ArrayBuffer> {
    putSocketAddress(this.#address, 0, endpoint);
    return this.#address;
  }

  #switchOff(code: number): void {
    const [off, bytesReturned] = [Int32Array.of(0), Uint32Array.of(0)];
    this.#winsock.WSAIoctl(this.#handle, code, off, 4, null, 0, bytesReturned, null, null);
  }
}
