// Two hosts on a virtual cable: this namespace is 10.77.0.1, and the camera's is 10.77.0.2.

import assert from "node:assert/strict";
import { Camera, discover } from "../../mod.ts";
import { CLI, gigerx, run } from "../support/cli.ts";
import { BACKENDS, isGradient, rig, take, until } from "../support/emulator.ts";
import { background, namespaceTest, sh } from "../support/namespace.ts";

const CAMERA = "10.77.0.2";

async function cameraHost({ mtu = 1500, ip = CAMERA, flags = [] } = {}) {
  const script = `until ip link set cam up mtu ${mtu} 2>/dev/null; do sleep 0.02; done
    ip addr add ${ip}/24 dev cam; ip route add default dev cam; exec "$@"`;
  const emulate = [CLI, "emulate", ip, "--discoverable", "--seconds", "60", "--width", "200"];
  const size = ["--height", "50", "--fps", "50", "--memory-frames", "64", ...flags];
  const host = background("unshare", [
    "-n",
    "sh",
    "-c",
    script,
    "sh",
    Deno.execPath(),
    "run",
    "-A",
    ...emulate,
    ...size,
  ]);
  const own = Deno.readLinkSync("/proc/self/ns/net");
  await until(() => Deno.readLinkSync(`/proc/${host.pid}/ns/net`) !== own);
  await sh(`ip link add name host type veth peer name cam netns ${host.pid}
    ip addr add 10.66.0.1/24 dev host; ip addr add 10.77.0.1/24 dev host; ip link set host up mtu ${mtu}`);
  await until(async () => (await discover({ timeout: 200 })).length > 0);
  return host;
}

namespaceTest(
  import.meta,
  "a camera is found, and sends to the address that reaches it",
  [],
  async () => {
    await using _host = await cameraHost({
      mtu: 4000,
      flags: ["--packet-size", "9000", "--loss", "3%"],
    });
    const found = await discover({ timeout: 200 });
    assert.deepEqual(found.map((c) => [c.address, c.interface, c.reachable]), [[
      CAMERA,
      "host",
      true,
    ]]);
    await using camera = await Camera.open(CAMERA);
    const warnings = [];
    camera.on("warning", (warning) => warnings.push(warning));
    for (const backend of BACKENDS) {
      await using stream = await camera.stream({
        backend,
        packetSize: backend === "ring" ? "auto" : undefined,
      });
      assert.ok((await take(stream, 20)).every(isGradient), backend);
      assert.deepEqual([stream.info.destination.split(":")[0], stream.info.packetSize], [
        "10.77.0.1",
        4000,
      ]);
    }
    assert.match(warnings[0], /9000 is above the interface's MTU of 4000 and was lowered/);
  },
);

namespaceTest(import.meta, "a camera in another subnet is found and moved", [], async () => {
  await sh(
    "echo 0 | tee /proc/sys/net/ipv4/conf/all/rp_filter > /proc/sys/net/ipv4/conf/default/rp_filter",
  );
  await using _host = await cameraHost({ ip: "169.254.3.4" });
  const { stdout, stderr } = await gigerx("discover", "--json", "--timeout", "200");
  const [{ mac, reachable }] = JSON.parse(stdout).cameras;
  assert.deepEqual([reachable, stderr.includes(`gigerx forceip ${mac}`)], [false, true]);
  const [moved] = JSON.parse((await gigerx("forceip", mac, CAMERA, "--json")).stdout).cameras;
  assert.deepEqual([moved.ip, moved.reachable], [CAMERA, true]);
});

namespaceTest(import.meta, "a monitor shares a multicast or broadcast stream", [], async () => {
  await using _host = await cameraHost({ flags: ["--loss", "5%"] });
  await using controller = await Camera.open(CAMERA);
  await using monitor = await Camera.open(CAMERA, { AccessMode: "Monitor" });
  monitor.on("warning", () => {});
  const cases = [
    ...BACKENDS.map((backend) => ["Multicast", backend]),
    ["SubnetDirectedBroadcast", "socket"],
    ["LimitedBroadcast", "socket"],
  ];
  for (const [TransmissionType, backend] of cases) {
    await using stream = await controller.stream({ TransmissionType });
    await using watched = await monitor.stream({ backend });
    for (const frames of await Promise.all([take(stream, 15), take(watched, 15)])) {
      assert.ok(frames.every(isGradient), `${TransmissionType} ${backend}`);
    }
  }
});

namespaceTest(import.meta, "the stream passes a real stateful firewall", ["nft"], async () => {
  await using _host = await cameraHost();
  await sh(
    `nft 'add table ip wall; add chain ip wall in { type filter hook input priority 0; policy drop; };
    add rule ip wall in ct state established accept'`,
  );
  await using camera = await Camera.open(CAMERA);
  {
    await using blocked = await camera.stream({ FirewallTraversalInterval: 0 });
    await assert.rejects(blocked.retrieve(200), { code: "timeout" });
  }
  await using stream = await camera.stream();
  assert.ok((await take(stream, 10)).every(isGradient));
});

namespaceTest(import.meta, "the ring says how to grant CAP_NET_RAW", ["setpriv"], async () => {
  await using _host = await cameraHost();
  const grab = [Deno.execPath(), "run", "-A", CLI, "grab", CAMERA, "--backend", "ring"];
  const { code, stderr } = await run("setpriv", ["--bounding-set", "-net_raw", ...grab]);
  assert.deepEqual([code, /setcap cap_net_raw\+ep/.test(stderr)], [1, true], stderr);
});

namespaceTest(import.meta, "a full disk ends a grab clearly, and leaves only whole files", [
  "mount",
], async () => {
  await using _host = await cameraHost();
  const folder = await Deno.makeTempDir();
  const script =
    `mount -t tmpfs -o size=64k none ${folder}; "$@"; echo "exit $?"; wc -c ${folder}/*`;
  const grab = [
    Deno.execPath(),
    "run",
    "-A",
    CLI,
    "grab",
    CAMERA,
    "--out",
    folder,
    "--format",
    "raw",
  ];
  const { stdout, stderr } = await run("unshare", ["-m", "sh", "-c", script, "sh", ...grab]);
  assert.match(stderr, /the disk is full/);
  assert.match(stdout, /Saved 5 frames.*\nListed .*\nexit 1\n( *10000 .*raw\n){5} *50000 total/);
  await (await Camera.open(CAMERA)).close();
  await Deno.remove(folder);
});

namespaceTest(import.meta, "a refused priority is said, and frames flow", ["prlimit"], async () => {
  await sh(`prlimit --pid ${Deno.pid} --rtprio=0:0`);
  await using r = await rig({ camera: { width: 64, height: 64 } });
  await using stream = await r.camera.stream({ ReceiveThreadPriority: 30 });
  assert.ok((await take(stream, 2)).every(isGradient));
  assert.equal(stream.info.receiveThreadPriority, undefined);
  assert.match(r.warnings.join(), /kernel refused it. Add "\* - rtprio 30"/);
});
