// Programs in classic BPF, with which the kernel picks the packets that a socket gets.

import { addressOf, pinned } from "../native/c_memory.ts";
import { systemError, type SystemSocket } from "../native/system.ts";
import { LINUX_CONSTANTS } from "./libc.ts";

/** A jump skips `ifTrue` or `ifFalse` instructions. */
type Instruction = [code: number, ifTrue: number, ifFalse: number, value: number];

const DROP: Instruction = [0x06, 0, 0, 0];

export const DROP_EVERYTHING: Instruction[] = [DROP];

/** Keeps unfragmented UDP to this address and port. With address 0, to any address. */
export function keepUdpTo(ip: number, port: number): Instruction[] {
  return [
    [0x30, 0, 0, 9], //          load the protocol
    [0x15, 0, 8, 17], //         drop unless it is UDP
    [0x20, 0, 0, 16], //         load the destination address
    [0x15, 0, ip ? 6 : 0, ip], // drop unless it is ours
    [0x28, 0, 0, 6], //          load the fragment field
    [0x45, 4, 0, 0x3FFF], //     drop a fragment
    [0xB1, 0, 0, 0], //          load the IP header's length into the index register
    [0x48, 0, 0, 2], //          load the destination port
    [0x15, 0, 1, port], //       drop unless it is ours
    [0x06, 0, 0, 0xFFFF], //     keep the whole packet
    DROP,
  ];
}

export function attachFilter(socket: SystemSocket, instructions: Instruction[]): void {
  // One buffer holds the 16 bytes of `struct sock_fprog`, and the program that it points to.
  const bytes = pinned(16 + instructions.length * 8);
  new BigUint64Array(bytes.buffer).set([BigInt(instructions.length), addressOf(bytes) + 16n]);
  const program = instructions.flatMap(([code, yes, no, k]) => [code | yes << 16 | no << 24, k]);
  new Uint32Array(bytes.buffer).set(program, 4);
  const { SOL_SOCKET } = socket.constants;
  if (!socket.setOption(SOL_SOCKET, LINUX_CONSTANTS.SO_ATTACH_FILTER, bytes.subarray(0, 16))) {
    throw systemError("attach a packet filter", socket.lastError());
  }
}
