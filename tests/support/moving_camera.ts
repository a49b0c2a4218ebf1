// Run in a network namespace with a port called "cam": an emulator whose port really takes each
// address that ForceIP gives it. The arguments are its first address and its serial number.

import { Emulator } from "../../tools/simulator/mod.ts";
import { formatIp } from "../../transport/protocol/address.ts";
import { sleep } from "./emulator.ts";
import { sh } from "./namespace.ts";

const [first, serialNumber] = Deno.args;
await sh("until ip link set cam up 2>/dev/null; do sleep 0.02; done");
const take = (address) =>
  sh(`ip addr flush dev cam; ip addr add ${address} dev cam; ip route replace default dev cam`);
let held = `${first}/24`;
await take(held);
const camera = { serialNumber, width: 200, height: 50, fps: 100, memoryFrames: 64 };
const emulator = await Emulator.start({ address: first, discoverable: true, camera });
const macLow = (await emulator.register(0x0C)).toString(16).padStart(8, "0");
await sh(`ip link set cam address 02:67:${macLow.match(/../g).join(":")}`);
for (const end = performance.now() + 400_000; performance.now() < end; await sleep(50)) {
  const [ip, mask] = [await emulator.register(0x24), await emulator.register(0x34)];
  const address = `${formatIp(ip)}/${Math.clz32(~mask)}`;
  if (address !== held) await take(held = address);
}
await emulator.close();
