// Cameras in namespaces of their own, behind a bridge at 10.77.0.1/24.

import assert from "node:assert/strict";
import { Camera, discover, getNetworkSettings, setNetworkSettings } from "../../mod.ts";
import { CLI, gigerx, run } from "../support/cli.ts";
import { Emulator, until } from "../support/emulator.ts";
import { background, namespaceTest, sh } from "../support/namespace.ts";
import { hasSharedData, SHARED_DATA } from "../support/shared.ts";

const MOVING_CAMERA = new URL("../support/moving_camera.ts", import.meta.url).pathname;
const SECONDS = 400;

/** `cameras` has a first address for each serial number. */
async function network(cameras) {
  await sh(`echo 0 | tee /proc/sys/net/ipv4/conf/*/rp_filter
    ip link add br0 type bridge; ip addr add 10.77.0.1/24 dev br0; ip link set br0 up`);
  const hosts = new AsyncDisposableStack();
  const own = Deno.readLinkSync("/proc/self/ns/net");
  for (const [serial, ip] of Object.entries(cameras)) {
    const command = [Deno.execPath(), "run", "-A", MOVING_CAMERA, ip, serial];
    const { pid } = hosts.use(background("unshare", ["-n", ...command]));
    await until(() => Deno.readLinkSync(`/proc/${pid}/ns/net`) !== own);
    await sh(`ip link add p${pid} type veth peer name cam netns ${pid}
      ip link set p${pid} master br0 up`);
    await until(async () => serial in await addresses());
  }
  return hosts;
}

async function addresses() {
  return Object.fromEntries((await discover()).map((found) => [found.serialNumber, found.ip]));
}

namespaceTest(import.meta, "a camera in the wrong subnet is shown, named and moved", [
  "tshark",
  "dumpcap",
], async () => {
  await using _network = await network({ 1001: "10.77.0.253", 1002: "169.254.3.4" });
  const file = await Deno.makeTempFile();
  await using dump = background("dumpcap", ["-q", "-i", "br0", "-w", file]);
  await until(() => Deno.statSync(file).size > 0);
  await assert.rejects(Camera.open("1002"), /outside its subnet.*gigerx forceip/);
  await assert.rejects(Camera.open(), /2 cameras were found: .*10\.77\.0\.253.*169\.254\.3\.4/);

  const named = await setNetworkSettings("169.254.3.4", {
    userName: "left eye",
    mode: "link-local",
  });
  assert.deepEqual([named.camera.ip, named.camera.userName], ["169.254.3.4", "left eye"]);
  assert.match(
    named.warnings.join(),
    /169\.254\.0\.0\/16, where this host cannot reach it from br0/,
  );
  await assert.rejects(setNetworkSettings("left eye", { ip: "10.77.0.253" }), /is taken.*1001/);
  await assert.rejects(setNetworkSettings("left eye", { ip: "10.77.0.1" }), /this host has it/);

  const far = await setNetworkSettings("1001", { ip: "10.88.0.5" });
  assert.deepEqual([far.camera.ip, far.warnings.length], ["10.77.0.253", 1]);
  await assert.rejects(setNetworkSettings("1002", { ip: "10.88.0.5" }), /takes it at power-on/);

  const { stdout, stderr } = await gigerx(
    "ip",
    named.camera.mac,
    "--static",
    "10.77.0.20",
    "--json",
  );
  assert.equal(stderr, "");
  const expected = { ip: "10.77.0.20", subnetMask: "255.255.255.0", gateway: "0.0.0.0" };
  assert.deepEqual(JSON.parse(stdout).static, expected);
  assert.deepEqual(await addresses(), { 1001: "10.77.0.253", 1002: "10.77.0.20" });
  await using camera = await Camera.open("left eye");
  assert.equal(camera.info.serialNumber, "1002");

  await dump[Symbol.asyncDispose]();
  const tshark = async (...args) => (await run("tshark", ["-r", file, ...args])).stdout;
  assert.equal(await tshark("-Y", "_ws.malformed"), "");
  const decoded = await tshark("-V", "-Y", "gvcp.cmd.command in {4, 0x82, 0x86}");
  for (const line of [/Persistent IP.*10\.77\.0\.20/i, /Persistent IP: True/, /left eye/]) {
    assert.match(decoded, line);
  }
  await Deno.remove(file);
}, SECONDS);

namespaceTest(import.meta, "two cameras with one address are parted", [], async () => {
  await using _network = await network({ 1001: "10.77.0.5", 1002: "10.77.0.5" });
  await assert.rejects(Camera.open("1002"), /shares its address/);
  await assert.rejects(getNetworkSettings("10.77.0.5"), /2 cameras answer to/);
  const { camera } = await getNetworkSettings("1002", { temporaryIp: "10.77.0.6" });
  assert.equal(camera.ip, "10.77.0.5");
  // The host's ARP table still has this camera at the lent address, which is no conflict.
  assert.deepEqual((await setNetworkSettings("1002", { ip: "10.77.0.6" })).warnings, []);
  assert.deepEqual(await addresses(), { 1001: "10.77.0.5", 1002: "10.77.0.6" });
}, SECONDS);

namespaceTest(import.meta, "every command takes a name, or the only camera", [], async () => {
  await sh("ip link add br0 type bridge; ip addr add 10.77.0.1/24 dev br0; ip link set br0 up");
  const cwd = await Deno.makeTempDir();
  const cli = (line) => run(Deno.execPath(), ["run", "-A", CLI, ...line.split(" ")], { cwd });
  assert.match((await cli("get Width")).stderr, /No camera was named, and none answered/);
  await using _emulator = await Emulator.start({
    address: "10.77.0.1",
    discoverable: true,
    camera: { width: 64, height: 32, fps: 100, memoryFrames: 64, userName: "left" },
  });
  for (
    const [line, expected] of [
      ["get Width Height", /^Width = 64\nHeight = 32\n$/],
      ["get left Height", /^Height = 32\n$/],
      ["save a.pfs", /^Saved/],
      ["set Width 128", /^Width = 128/],
      ["load a.pfs", /^Applied/],
      ["features --filter Width", /Width .* 64/],
      ["set lefft Width=128", /"lefft" was found.*name "left".*no feature lefft/],
      ["plan", /10\.77\.0\.1/],
      ["plan left SIM0001", /are one camera/],
      ["doctor SIM0001", /gigerx Emulator/],
      ["discover left", /SIM0001/],
      ["grab --frames 1", /1 frame/],
      ["forceip left 10.77.0.1", /SIM0001/],
    ]
  ) {
    const { stdout, stderr } = await cli(line);
    assert.match(stdout || stderr, expected, `${line}: ${stdout}${stderr}`);
  }
  await Deno.remove(cwd, { recursive: true });
}, SECONDS);

const FAKE = "arv-fake-gv-camera-0.8";

namespaceTest(
  import.meta,
  "Aravis's camera is found, named, saved and checked",
  [FAKE],
  async () => {
    await using _fake = background(FAKE, ["-i", "127.0.0.1"]);
    await until(async () => "GV01" in await addresses());
    assert.equal((await setNetworkSettings("GV01", { userName: "left" })).camera.userName, "left");
    assert.match(
      (await gigerx("description", "left", "/dev/stdout")).stdout,
      /<RegisterDescription/,
    );
    const { stdout, stderr } = await gigerx("check", "--json", "--out", "/dev/null");
    assert.deepEqual(
      JSON.parse(stdout).steps.map(({ outcome }) => outcome),
      ["passed", "passed", "passed", "not-checked", "passed"],
      stderr,
    );
    assert.doesNotMatch(stdout, /GV01|left|127\.0/);
  },
  SECONDS,
);

Deno.test(
  "vendors' features show what was written to the registers",
  { ignore: !hasSharedData },
  async () => {
    const expected = {
      DeviceUserID: "left",
      GevPersistentIPAddress: 0xC633_6409,
      GevPersistentSubnetMask: 0xFFFF_FF80,
      GevPersistentDefaultGateway: 0xC633_6401,
      GevCurrentIPConfigurationPersistentIP: true,
      GevCurrentIPConfigurationDHCP: false,
      GevCurrentIPConfigurationLLA: true,
    };
    const changes = { ip: "198.51.100.9/25", gateway: "198.51.100.1", userName: "left" };
    for (const file of ["Baumer_HXG20", "FLIR-BFS-PGE-50S4C", "JAI_RM-6740GE"]) {
      const xml = Deno.readFileSync(`${SHARED_DATA}genicam/${file}.xml`);
      await using emulator = await Emulator.start({ camera: { xml } });
      await setNetworkSettings(emulator.address, changes);
      await using camera = await Camera.open(emulator.address, { accessMode: "Monitor" });
      for (const [name, value] of Object.entries(expected)) {
        assert.equal(await camera.get(name), value, `${file} ${name}`);
      }
    }
  },
);
