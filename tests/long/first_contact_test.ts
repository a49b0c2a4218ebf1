// The command line against a camera on networks as people have them. This namespace is the host.

import assert from "node:assert/strict";
import { Namespace } from "../../tools/dev/bench/network/namespace.ts";
import { CLI, run } from "../support/cli.ts";
import { namespaceTest, sh } from "../support/namespace.ts";

const ODD_CAMERA = new URL("../support/odd_camera.ts", import.meta.url).pathname;
const WITHOUT_FFI = ["--allow-read", "--allow-write", "--allow-net", "--allow-sys", "--allow-env"];
const FIREWALL = `nft 'add table ip wall; add chain ip wall in { type filter hook input priority 0;
  policy drop; }; add rule ip wall in ct state established accept'`;

function networkTest(name, body) {
  namespaceTest(import.meta, name, ["nft", "nsenter"], async () => {
    await using stack = new AsyncDisposableStack();
    await sh(rpFilter(0));

    /** A cable from the port `name` of this host, or of `near`, to the port "far" of a new host. */
    async function cable(name, address, farAddress, near) {
      const far = stack.use(await Namespace.create());
      const up = (port, ip) =>
        `${ip ? `ip addr add ${ip} dev ${port};` : ""} ip link set ${port} up`;
      await (near ? near.shell.bind(near) : sh)(
        `ip link add name ${name} type veth peer name far netns ${far.pid}; ${up(name, address)}`,
      );
      await far.shell(up("far", farAddress));
      return far;
    }

    async function plug(name, address, cameraAddress, { near, ...options } = {}) {
      const host = await cable(name, address, cameraAddress, near);
      const [ip, prefix] = cameraAddress.split("/");
      const json = JSON.stringify({
        ip,
        ...prefix === "16" && { mask: "255.255.0.0" },
        ...options,
      });
      await stack.use(host.spawn(Deno.execPath(), "run", "-A", ODD_CAMERA, json)).printed("ready");
      return host;
    }

    /** The camera is 192.0.2.10, behind the router that this returns. */
    async function router(options) {
      const box = await cable("eth0", "10.1.0.2/24", "10.1.0.1/24");
      await box.shell("echo 1 > /proc/sys/net/ipv4/ip_forward");
      await sh("ip route add default via 10.1.0.1");
      return {
        box,
        camera: await plug("out0", "192.0.2.1/24", "192.0.2.10/24", { near: box, ...options }),
      };
    }

    await body({ cable, plug, router });
  });
}

function rpFilter(mode) {
  return `echo ${mode} | tee /proc/sys/net/ipv4/conf/*/rp_filter`;
}

function masquerade(how = "") {
  return `nft 'flush ruleset; add table ip nat; add chain ip nat out { type nat hook postrouting
    priority 100; }; add rule ip nat out oifname out0 masquerade ${how}'`.replace(/\s+/g, " ");
}

async function cli(args, permissions = ["-A"]) {
  const { stdout, stderr } = await run(Deno.execPath(), [
    "run",
    ...permissions,
    CLI,
    ...args,
    "--json",
  ]);
  return { ...JSON.parse(stdout || "{}"), stderr };
}

function grab(address, permissions, ...flags) {
  return cli(["grab", address, "--frames", "4", "--timeout", "1500", ...flags], permissions);
}

async function assertFrames(...how) {
  const result = await grab(...how);
  assert.equal(result.frames?.complete, 4, result.stderr);
  return result;
}

networkTest("the third of three link-local ports is used, or named", async ({ cable, plug }) => {
  await cable("eth1", "169.254.1.1/16");
  await cable("eth2", "169.254.2.1/16");
  await plug("eth3", "169.254.3.1/16", "169.254.9.9/16");
  await assertFrames("169.254.9.9");
  assert.match((await grab("169.254.9.9", WITHOUT_FFI)).stderr, /broadcast on eth3.*dev eth3/);
  await sh(rpFilter(1));
  const { stderr } = await grab("169.254.9.9");
  const [, advice] = /`sudo ([^`]*eth3)`/.exec(stderr) ?? assert.fail(stderr);
  await sh(advice);
  await assertFrames("169.254.9.9");
});

networkTest("a VPN does not get the camera's traffic", async ({ cable, plug }) => {
  await cable("vpn0", "10.8.0.2/8");
  await plug("eth1", "10.20.30.1/24", "10.20.30.10/24");
  await assertFrames("10.20.30.10", WITHOUT_FFI);
  await sh("ip route add 10.20.30.0/25 dev vpn0");
  await assertFrames("10.20.30.10");
});

networkTest("a routed camera works, and doctor leaves its route alone", async ({ router }) => {
  const { camera } = await router();
  await camera.shell("ip route add default via 192.0.2.1");
  await assertFrames("192.0.2.10", WITHOUT_FFI);
  const { findings } = await cli(["doctor", "192.0.2.10"]);
  assert.ok(findings.some(({ code }) => code === "routed"));
  assert.doesNotMatch(JSON.stringify(findings), /addr add|forceip|route add/);
});

networkTest("frames come through NAT, or NAT is named", async ({ router }) => {
  const { box, camera } = await router();
  await box.shell(masquerade());
  await assertFrames("192.0.2.10");
  await box.shell(masquerade("fully-random"));
  assert.match((await grab("192.0.2.10")).stderr, /sees this host as 192.0.2.1, .* NAT/);
  await camera.shell("ip route add default via 192.0.2.1");
  await assertFrames("192.0.2.10");
});

networkTest("the outer address can be given for a camera that hides it", async ({ router }) => {
  const { box } = await router({ hidesController: true });
  await box.shell(masquerade());
  assert.match((await grab("192.0.2.10")).stderr, /unknown.*NAT/);
  await assertFrames("192.0.2.10", undefined, "--destination-addr", "192.0.2.1");
});

networkTest("a firewall hides no camera, and is named if it drops the stream", async ({ plug }) => {
  await plug("eth1", "192.0.2.1/24", "192.0.2.10/24");
  await sh(FIREWALL.replace(/\s+/g, " "));
  assert.equal((await cli(["discover"])).cameras[0]?.ip, "192.0.2.10");
  const { stderr } = await grab("192.0.2.10", undefined, "--firewall-traversal-interval", "0");
  assert.match(stderr, /arrives on eth1.*firewall probably drops it/);
  assert.match((await grab("192.0.2.11")).stderr, /No device on eth1 has.*Camera at 192.0.2.10/);
});

networkTest("a port without an address, or switched off, is named", async ({ plug }) => {
  await plug("eth1", undefined, "169.254.9.9/16");
  const { stderr } = await cli(["discover"]);
  const [, advice] = /eth1 is up but has no IPv4.*`sudo (.*)`/.exec(stderr) ?? assert.fail(stderr);
  await sh(advice);
  assert.equal((await cli(["doctor"])).cameras.length, 1);
  await sh("ip link set eth1 down");
  assert.equal((await cli(["doctor", "169.254.9.9"])).findings[0].code, "port-down");
});
