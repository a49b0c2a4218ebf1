// Run inside a network namespace. Serves each vendor's description from the simulated camera, over
// seeded memory, and prints what arv-tool and our node map read from it.

import { createSocket } from "node:dgram";
import { SimulatedCamera } from "../../tools/simulator/camera.ts";
import { Random } from "../../tools/simulator/random.ts";
import { words } from "../../transport/common/bytes.ts";
import { run } from "./cli.ts";
import { connect, onlyGigeError, VENDOR_FILES, vendorXml } from "./genicam.ts";

const LOOPBACK = 0x7F000001;
const socket = createSocket("udp4");
await new Promise((resolve) => socket.bind(3956, "127.0.0.1", resolve));
let camera;
socket.on("message", (bytes, { port }) => {
  camera.handleDatagram(bytes, { ip: LOOPBACK, port }, 0);
});

/** Small numbers make valid entries and selectors; ones make features available. */
function seededWord(address, seed) {
  const random = new Random(address, seed);
  const small = random.below(4), any = random.below(2 ** 32);
  return [
    small,
    small,
    any >>> 20,
    any,
    (0xE0000000 | any >>> 4) >>> 0,
    0xFFFFFFFF,
  ][random.below(6)];
}

async function compare(file, seed) {
  const xml = vendorXml(file);
  const control = (bytes, to) => socket.send(bytes, to.port, "127.0.0.1");
  const output = { control, stream() {}, test() {} };
  camera = new SimulatedCamera({ xml: new TextEncoder().encode(xml) }, LOOPBACK, output);
  const { memory } = camera;
  const readRegister = (address) => {
    if (address >= 0xA000 && !memory.get(address)) memory.set(address, seededWord(address, seed));
    return memory.get(address);
  };
  const readMemory = (address, length) =>
    words(...Array.from({ length: length / 4 }, (_, i) => readRegister(address + 4 * i)));
  const map = connect(xml, { readRegister, readMemory });

  const ours = {};
  for (const { name, type } of map.list()) {
    // Aravis takes control, which changes the privilege registers.
    if (/Command|Register/.test(type) || /CCP|PrimaryApp|ControlAcc|ExclusiveAcc/.test(name)) {
      continue;
    }
    // The simulated camera works this one out when asked, so its memory does not hold it.
    if (name === "GevIEEE1588Status") continue;
    try {
      const value = await map.get(name);
      if (type !== "String" || /^[ -~]*$/.test(value)) ours[name] = { type, value: String(value) };
    } catch (error) {
      onlyGigeError(error);
    }
  }
  const { stdout } = await run("arv-tool-0.8", [
    "-a",
    "127.0.0.1",
    "control",
    ...Object.keys(ours),
  ]);
  return { file, ours, theirs: stdout };
}

const results = [];
for (const file of VENDOR_FILES) results.push(await compare(file, Number(Deno.args[0])));
console.log(JSON.stringify(results));
socket.close();
