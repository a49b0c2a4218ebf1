// The cameras here are on the loopback, for which nothing is broadcast.

import assert from "node:assert/strict";
import { Camera, getNetworkSettings, GigeError, setNetworkSettings } from "../../../mod.ts";
import { parseStaticAddress } from "../../../receiver/commissioning/address_rules.ts";
import { writeStored } from "../../../receiver/commissioning/stored_settings.ts";
import { Emulator } from "../../support/emulator.ts";

const PORT = [{ name: "eth1", ip: 0x0A01_0001, mask: 0xFFFF_0000 }];

Deno.test("an address that no camera may have is refused with its reason", () => {
  for (
    const [given, reason] of [
      [{ ip: "10.1.0.256" }, /not an IPv4/],
      [{ ip: "127.0.0.2" }, /loopback/],
      [{ ip: "224.0.0.5" }, /multicast/],
      [{ ip: "0.1.2.3" }, /reserved/],
      [{ ip: "10.2.0.0" }, /whole subnet/],
      [{ ip: "10.2.0.127/25" }, /broadcast/],
      [{ ip: "10.1.0.1" }, /this host has it on eth1/],
      [{ ip: "10.2.0.5/31" }, /no subnet mask/],
      [{ ip: "10.2.0.5/0" }, /no subnet mask/],
      [{ ip: "10.2.0.5", subnetMask: "255.0.255.0" }, /no subnet mask/],
      [{ ip: "10.2.0.5/24", subnetMask: "255.0.0.0" }, /differ/],
      [{ ip: "10.2.0.5", gateway: "10.3.0.1" }, /gateway/],
      [{ ip: "10.2.0.5", gateway: "10.2.0.5" }, /gateway/],
    ]
  ) {
    assert.throws(() => parseStaticAddress(given, PORT), {
      code: "bad-parameter",
      message: reason,
    });
  }
  assert.equal(parseStaticAddress({ ip: "10.1.0.255" }, PORT).mask, 0xFFFF_0000);
});

Deno.test("each mode and the name go to the standard's registers, and are read back", async () => {
  await using emulator = await Emulator.start();
  const { address } = emulator;
  const registers = () =>
    Promise.all([0x14, 0x64C, 0x65C, 0x66C].map((at) => emulator.register(at)));
  const before = await getNetworkSettings(address);
  assert.deepEqual([before.mode, before.static, before.warnings], ["dhcp", undefined, []]);
  const changes = { ip: "198.51.100.9/25", gateway: "198.51.100.1", userName: "Zürich 12345678" };
  const set = await setNetworkSettings(address, changes);
  assert.deepEqual(await registers(), [5, 0xC633_6409, 0xFFFF_FF80, 0xC633_6401]);
  assert.deepEqual([set.mode, set.static.subnetMask], ["static", "255.255.255.128"]);
  assert.equal(set.camera.userName, changes.userName);
  assert.match(set.warnings.join(), /198\.51\.100\.0\/25, where this host may have no way/);
  for (const [mode, bits] of [["link-local", 4], ["dhcp", 6]]) {
    const { static: kept } = await setNetworkSettings(address, { mode, userName: "a" });
    assert.deepEqual([(await registers())[0], kept], [bits, set.static]);
  }
  for (const wrong of [{ userName: "x".repeat(17) }, { mode: "static" }, { name: "a" }]) {
    await assert.rejects(setNetworkSettings(address, wrong), { code: "bad-parameter" });
  }
  await using camera = await Camera.open(address);
  assert.equal(await camera.get("DeviceUserID"), "a");
  assert.equal(await camera.get("GevPersistentIPAddress"), 0xC633_6409);
  await assert.rejects(setNetworkSettings(address, { mode: "dhcp" }), { code: "camera-in-use" });
  assert.equal((await getNetworkSettings(address)).camera.userName, "a");
});

Deno.test("a value that the camera refuses or alters leaves all as it was", async () => {
  const refuse = () => Promise.reject(new GigeError("camera-status", "Refused."));
  for (const [stubborn, fault] of [[0x65C, () => {}], [0x14, refuse]]) {
    const before = [[0x10, 7], [0x14, 6], [0x64C, 1], [0x65C, 2], [0x66C, 3]];
    const memory = new Map(before);
    const camera = {
      readRegister: (at) => Promise.resolve(memory.get(at)),
      writeRegister: async (at, value) =>
        void await (at === stubborn ? fault() : memory.set(at, value)),
    };
    const changes = { mode: "static", persistent: { ip: 9, mask: 8, gateway: 7 } };
    await assert.rejects(
      writeStored(camera, changes, false),
      /did not take the (static sub|IP mode)/,
    );
    assert.deepEqual([...memory], before);
  }
});
