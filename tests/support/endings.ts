// The test that one way of ending a program leaves the camera as `close()` leaves it.

import assert from "node:assert/strict";
import { cameraXml, Feature } from "../../tools/simulator/camera_xml.ts";
import { Register } from "../../transport/protocol/registers.ts";
import { proxiedCamera } from "./control_proxy.ts";
import { program, streaming } from "./program.ts";

/** A register that the emulator stores and otherwise ignores. */
export const LOCK_REGISTER = 0x9F00;

/** The emulator's description, but with TLParamsLocked in the camera instead of on the host. */
export const XML_WITH_LOCK_REGISTER = cameraXml().replace(
  /<Integer Name="TLParamsLocked">.*?<\/Integer>/,
  `<IntReg Name="TLParamsLocked"><Address>${LOCK_REGISTER}</Address><Length>4</Length>
  <AccessMode>RW</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>`,
);

export const RELEASE_WRITES = [
  [Feature.acquire, 0],
  [LOCK_REGISTER, 0],
  [Register.streamPort, 0],
  [Register.privilege, 0],
];

/** `source` is given the text that opens and streams. `status` is the exit code, or the signal. */
export function testEnding(name, { source, signal, status }) {
  Deno.test(`a program that ends by ${name} stops, unlocks and releases the camera`, async () => {
    await using camera = await proxiedCamera();
    await using run = program(source(streaming(camera.address, { xml: XML_WITH_LOCK_REGISTER })));
    await run.prints("streaming");
    if (signal) run.kill(signal);
    const ended = await run.ended;
    assert.equal(ended.signal ?? ended.code, status ?? signal, run.output);
    // A write is sent again if this test's thread is slow to pass its ack on.
    const writes = camera.writes.filter((write, i, all) => `${write}` !== `${all[i - 1]}`);
    assert.deepEqual(writes.slice(-4), RELEASE_WRITES);
  });
}
