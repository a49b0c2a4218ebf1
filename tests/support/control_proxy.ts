// Stands between gigerx and the emulator on the control channel, so that a test can make the camera
// refuse commands, see every write, and change the camera behind gigerx's back.

import { u32, words } from "../../transport/common/bytes.ts";
import {
  Command,
  decodeAck,
  decodeCommand,
  encodeAck,
  encodeCommand,
} from "../../transport/protocol/gvcp.ts";
import { Register } from "../../transport/protocol/registers.ts";
import { openDatagramSocket } from "../../transport/sockets/datagram_socket.ts";
import { Emulator } from "./emulator.ts";

const LOOPBACK = 0x7F000001;
/** The request ids of the proxy's own commands start here, far above those of a short test. */
const FIRST_OWN_ID = 0xF000;

export async function proxiedCamera(camera = {}, link = {}) {
  const emulator = await Emulator.start({
    camera: { width: 64, height: 64, fps: 100, memoryFrames: 64, ...camera },
    link,
  });
  const target = { ip: LOOPBACK, port: Number(emulator.address.split(":")[1]) };
  const ownCommands = new Map();
  let controller;
  let ownId = FIRST_OWN_ID;
  const back = await openDatagramSocket({ ip: LOOPBACK, port: 0 }, (bytes) => {
    const resolve = ownCommands.get(decodeAck(bytes)?.requestId);
    if (resolve) resolve();
    else if (controller) front.send(bytes, controller);
  });
  const front = await openDatagramSocket({ ip: LOOPBACK, port: 0 }, (bytes, from) => {
    const { code, requestId, payload } = decodeCommand(bytes) ?? {};
    if (code === Command.packetResend) return back.send(bytes, target);
    controller = from;
    const isWrite = code === Command.writeRegister || code === Command.writeMemory;
    const address = code === Command.discovery ? undefined : u32(payload, 0);
    const status = proxy.refuse({ address, isWrite });
    if (status) return front.send(encodeAck(code + 1, requestId, undefined, status), from);
    if (isWrite) proxy.writes.push([address, u32(payload, 4)]);
    back.send(bytes, target);
  });
  const proxy = {
    emulator,
    address: `127.0.0.1:${front.port}`,
    /** Every write that gigerx has made, as [address, value]. */
    writes: [],
    /** Replace it with a function that returns the status with which to refuse a command. */
    refuse: (_command) => undefined,
    /** Writes as the camera's controller, without gigerx's knowledge. */
    write(address, value) {
      back.send(encodeCommand(Command.writeRegister, ++ownId, words(address, value)), target);
      return new Promise((resolve) => ownCommands.set(ownId, resolve));
    },
    /** Leaves the camera as a crashed program would. gigerx inherits its control. */
    async leave(registers) {
      await proxy.write(Register.privilege, 2);
      await proxy.write(Register.heartbeatTimeout, 60_000);
      for (const [address, value] of registers) await proxy.write(address, value);
    },
    async [Symbol.asyncDispose]() {
      await Promise.all([front.close(), back.close(), emulator.close()]);
    },
  };
  return proxy;
}
