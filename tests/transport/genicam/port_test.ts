import { deepEqual, equal } from "node:assert/strict";
import { devicePort } from "../../../transport/genicam/port.ts";
import { Memory } from "../../support/genicam.ts";

Deno.test("any range reads and writes exactly, in either byte order, with or without WRITEMEM", async () => {
  const start = Uint8Array.from({ length: 16 }, (_, i) => i + 1);
  for (const littleEndianDevice of [false, true]) {
    for (const writeMemory of [false, true]) {
      for (let address = 0; address < 5; address++) {
        for (let length = 1; length < 10; length++) {
          const memory = new Memory({ littleEndian: littleEndianDevice }).poke(0, start);
          const port = devicePort(memory, { littleEndianDevice, writeMemory, legacy: false });
          const old = start.slice(address, address + length);
          deepEqual(await port.read(address, length), old);
          await port.write(address, old.map((byte) => byte + 100));
          const want = start.map((byte) => old.includes(byte) ? byte + 100 : byte);
          deepEqual(memory.peek(0, 16), want);
          if (!writeMemory) equal(memory.log.some(([kind]) => kind === "writeMemory"), false);
        }
      }
    }
  }
});

Deno.test("in schema 1.0 a word is in network order even on a little-endian device", async () => {
  const memory = new Memory({ littleEndian: true });
  const port = devicePort(memory, { littleEndianDevice: true, writeMemory: true, legacy: true });
  await port.write(8, Uint8Array.of(1, 2, 3, 4));
  equal(memory.word(8), 0x01020304);
  deepEqual(await port.read(8, 4), Uint8Array.of(1, 2, 3, 4));
  deepEqual(memory.log, [["writeRegister", 8], ["readRegister", 8]]);
});
