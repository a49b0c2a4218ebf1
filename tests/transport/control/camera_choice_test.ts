import assert from "node:assert/strict";
import { chooseCamera, chooseReachableCamera } from "../../../transport/control/camera_choice.ts";
import { isAddress, tryResolveCamera } from "../../../transport/network/resolve.ts";

function camera(n, fields = {}) {
  const ip = `192.0.2.${n}`;
  const names = { mac: `00:30:53:0a:0b:0${n}`, serialNumber: `2100${n}`, userName: "" };
  return { ip, address: ip, model: "M", interface: "eth1", reachable: true, ...names, ...fields };
}

Deno.test("a serial number, a name or any spelling of a MAC picks one camera", () => {
  const found = [camera(1), camera(2, { userName: "left eye" }), camera(3)];
  const macs = ["00:30:53:0A:0B:02", "00-30-53-0a-0b-02", "0030.530a.0b02", "0030530A0B02"];
  for (const name of ["21002", "left eye", " left eye ", ...macs]) {
    assert.equal(chooseCamera(found, name), found[1], name);
  }
  for (const name of ["2100", "left", "LEFT EYE"]) {
    assert.throws(() => chooseCamera(found, name), /was found.*21001.*21002.*21003/);
  }
  assert.equal(chooseCamera([found[2]], undefined), found[2]);
});

Deno.test("several matches are listed, and none is chosen", () => {
  const found = [camera(1), camera(2, { userName: "21001" }), camera(3)];
  const listing = (message) => ({ code: "bad-parameter", message });
  assert.throws(() => chooseCamera(found, "21001"), listing(/^2 cameras.*2\.1 .*2\.2 (?!.*2\.3)/));
  assert.throws(() => chooseCamera(found, undefined), listing(/^3 cameras.*2\.1 .*2\.2 .*2\.3 /));
});

Deno.test("a camera is not opened at an address where another might answer", () => {
  const twin = camera(2, { address: "192.0.2.1" });
  assert.throws(() => chooseReachableCamera([camera(1), twin], "21002"), /shares its address/);
  const elsewhere = { ...twin, interface: "eth2" };
  assert.equal(chooseReachableCamera([camera(1), elsewhere], "21002"), elsewhere);
  const far = camera(1, { reachable: false });
  assert.throws(() => chooseReachableCamera([far], undefined), /cannot be reached/);
});

Deno.test("a wrong address is refused, and never searched for as a name", async () => {
  for (
    const text of ["", " ", "300.1.1.1", "10.1.1", "10.1.1.1:99999", "10.1.1.1/24", "a b".repeat(9)]
  ) {
    await assert.rejects(tryResolveCamera(text), { code: "bad-parameter" }, text);
  }
  for (const text of ["21234567", "0030.5301.0203", "00:30:53:01:02:03", "left eye"]) {
    assert.deepEqual([isAddress(text), await tryResolveCamera(text)], [false, undefined], text);
  }
  assert.deepEqual(await tryResolveCamera("localhost"), { ip: 0x7F00_0001, port: 3956 });
});
