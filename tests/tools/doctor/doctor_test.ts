import assert from "node:assert/strict";
import { checkFacts } from "../../../tools/doctor/checks.ts";
import { gigerx } from "../../support/cli.ts";
import { Emulator } from "../../support/emulator.ts";
import { found, port, survey } from "../../support/host_facts.ts";

const PORT = port("eth1", "10.0.0.1/24");
const INTERFACE = { ...PORT.addresses[0], mtu: 1500, speedMbps: 1000, overruns: 0, errors: 0 };
const CAMERA = { ip: 0x0A000002, localIp: INTERFACE.ip, packetSize: 1500, resends: true };
const HOST = { linux: true, rmemMax: 4 << 20, udpBufferErrors: 0, ports: [PORT] };

function check({ port, camera, others = [], ...host }) {
  const interfaces = [...others, { ...INTERFACE, ...port }];
  return checkFacts({ ...HOST, ...host, interfaces, camera: { ...CAMERA, ...camera } });
}

Deno.test("each problem gives its own finding, with the command that mends it", () => {
  assert.deepEqual(check({}), []);
  for (
    const [change, code, command] of [
      [{ rmemMax: 212992 }, "socket-buffer", "sysctl -w net.core.rmem_max="],
      [{ rmemMax: undefined }, "not-checked", "nstat"],
      [{ udpBufferErrors: 5 }, "udp-drops", "rmem_max"],
      [{ socketObstacle: "it needs FFI" }, "slow-backend", "--allow-ffi"],
      [{ port: { speedMbps: 100 } }, "link-speed", "ethtool -s eth1"],
      [{ port: { overruns: 3 } }, "nic-drops", "ethtool -G eth1"],
      [{ port: { errors: 3 } }, "nic-errors", "ethtool -S eth1"],
      [{ camera: { packetSize: 8228 } }, "mtu-mismatch", "ip link set eth1 mtu 8228"],
      [{ camera: { packetSize: 8228 }, port: { mtu: 9000 } }, "jumbo-not-checked", "gigerx grab"],
      [{ camera: { misroutedThrough: "eth0" } }, "wrong-port", "route add 10.0.0.2/32 dev eth1"],
    ]
  ) {
    const last = check(change).at(-1);
    assert.ok(last.code === code && last.next.includes(command), JSON.stringify(last));
  }
});

Deno.test("a working route and other ports' troubles give no warning", () => {
  const others = [{ ...INTERFACE, name: "wlan0", ip: 0x0B000001, speedMbps: 100 }];
  const findings = check({ camera: { ip: 0xC000020A }, others });
  assert.deepEqual(findings.map(({ code, severity }) => `${code} ${severity}`), [
    "routed info",
    "link-speed info",
  ]);
  assert.doesNotMatch(JSON.stringify(findings), /addr add|forceip|route add/);
});

Deno.test("without an address, every port is judged", () => {
  const ports = [PORT, port("eth2"), port("eth3", undefined, { state: "down" })];
  const judged = (cameras) =>
    checkFacts({ ...HOST, ports, interfaces: [INTERFACE], survey: survey(ports, { cameras }) })
      .map(({ code, severity }) => `${code} ${severity}`);
  assert.deepEqual(judged([]), ["no-address warning", "no-camera warning", "port-down info"]);
  assert.deepEqual(judged([found("10.0.0.2", "eth1")]), ["no-address info", "port-down info"]);
  assert.equal(judged([found("169.254.3.4", "eth1", false)])[0], "wrong-subnet error");
});

Deno.test("doctor reads a camera without taking control", async () => {
  await using emulator = await Emulator.start({
    camera: { linkMbps: 100, fps: 0.5, quirks: { noResend: true } },
  });
  const { code, stdout } = await gigerx("doctor", emulator.address, "--json");
  const { findings, camera } = JSON.parse(stdout);
  const codes = findings.map((finding) => finding.code);
  assert.deepEqual([code, camera.packetSize], [0, 1500]);
  for (const expected of ["link-speed", "no-resend", "low-frame-rate"]) {
    assert.ok(codes.includes(expected), expected);
  }
  assert.equal(await emulator.register(0x0938), 3000);
  assert.equal(await emulator.register(0x0954), 0);
});
