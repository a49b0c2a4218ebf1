import assert from "node:assert/strict";
import { checkFacts } from "../../../tools/doctor/checks.ts";
import { gigerx } from "../../support/cli.ts";
import { Emulator } from "../../support/emulator.ts";

const PORT = {
  name: "eth1",
  ip: 0x0A000001,
  mask: 0xFFFFFF00,
  mtu: 1500,
  speedMbps: 1000,
  rpFilter: 0,
  overruns: 0,
  errors: 0,
};
const CAMERA = {
  ip: 0x0A000002,
  localIp: PORT.ip,
  subnetMask: PORT.mask,
  packetSize: 1500,
  resends: true,
};

function check({ port, camera, ...host }) {
  const facts = { linux: true, rmemMax: 4 << 20, udpBufferErrors: 0, ...host };
  return checkFacts({
    ...facts,
    interfaces: [{ ...PORT, ...port }],
    camera: { ...CAMERA, ...camera },
  });
}

Deno.test("each problem gives its own finding, with the command that mends it", () => {
  assert.deepEqual(check({}), []);
  for (
    const [change, code, command] of [
      [{ rmemMax: 212992 }, "socket-buffer", "sysctl -w net.core.rmem_max="],
      [{ rmemMax: undefined }, "not-checked", "sysctl"],
      [{ udpBufferErrors: 5 }, "udp-drops", "rmem_max"],
      [{ socketObstacle: "it needs FFI" }, "slow-backend", "--allow-ffi"],
      [{ port: { speedMbps: 100 } }, "link-speed", "ethtool -s eth1"],
      [{ port: { overruns: 3 } }, "nic-drops", "ethtool -G eth1"],
      [{ port: { errors: 3 } }, "nic-errors", "ip -s -s link show eth1"],
      [{ camera: { packetSize: 8228 } }, "mtu-mismatch", "ip link set eth1 mtu 8228"],
      [{ camera: { ip: 0xA9FE0304 } }, "wrong-subnet", "ip addr add 169.254.3.1/24 dev eth1"],
      [
        { camera: { error: "silent" }, port: { rpFilter: 1 } },
        "rp-filter",
        "conf.eth1.rp_filter=0",
      ],
    ]
  ) {
    const last = check(change).at(-1);
    assert.ok(last.code === code && last.next.includes(command), JSON.stringify(last));
  }
});

Deno.test("doctor reads a camera without taking control", async () => {
  await using emulator = await Emulator.start({
    camera: { linkMbps: 100, quirks: { noResend: true } },
  });
  const { code, stdout } = await gigerx("doctor", emulator.address, "--json");
  const { findings, camera } = JSON.parse(stdout);
  const codes = findings.map((finding) => finding.code);
  assert.deepEqual([code, camera.packetSize], [0, 1500]);
  assert.ok(codes.includes("link-speed") && codes.includes("no-resend"));
  assert.equal(await emulator.register(0x0938), 3000);
  assert.equal(await emulator.register(0x0954), 0);
});
