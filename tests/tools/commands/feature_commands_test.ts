import { deepEqual, equal, match, ok } from "node:assert/strict";
import { gigerx } from "../../support/cli.ts";
import { Emulator, rig } from "../../support/emulator.ts";
import { SMALL_CAMERA } from "../../support/genicam.ts";

async function json(...args) {
  const { code, stdout, stderr } = await gigerx(...args, "--json");
  equal(code, 0, stderr);
  return JSON.parse(stdout);
}

async function fails(exit, message, ...args) {
  const { code, stderr } = await gigerx(...args);
  match(stderr, message);
  deepEqual([code, stderr.trimEnd().split("\n").length], [exit, 1]);
}

function scratch() {
  const path = Deno.makeTempDirSync();
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

Deno.test("features lists a file without a camera", async () => {
  using folder = scratch();
  const file = `${folder.path}/camera.xml`;
  Deno.writeTextFileSync(file, SMALL_CAMERA);
  deepEqual(await json("features", "--xml", file, "--filter", "gainsel"), {
    features: [{ name: "GainSelector", type: "Enumeration" }],
  });
  await fails(2, /address, or a file/, "features");
});

Deno.test("features and get work while another application has control", async () => {
  await using setup = await rig();
  const { address } = setup.emulator;
  await setup.camera.set("DeviceUserID", "a\x1b[2Jb");
  const { stdout } = await gigerx("features", address);
  match(stdout, /Width +Integer +RW +320 /);
  ok(stdout.includes("a\\u001b[2Jb"));
  deepEqual(await json("get", address, "Height"), { features: [{ name: "Height", value: 240 }] });
});

Deno.test("set and get take selectors, both spellings and commands", async () => {
  await using emulator = await Emulator.start({
    camera: { xml: new TextEncoder().encode(SMALL_CAMERA) },
  });
  const { address } = emulator;
  const { stdout } = await gigerx("set", address, "GainSelector=Red", "Gain", "7", "Start");
  equal(stdout, "GainSelector = Red\nGain = 7\nStart executed\n");
  await fails(1, /Did you mean Width/, "set", address, "Gain=9", "Widht=16");
  await fails(1, /from 16 to 2000/, "set", address, "Width", "-4");
  await fails(2, /not a selector/, "get", address, "Width=16");
  const { features } = await json("get", address, "Gain", "GainSelector=Red", "Gain");
  deepEqual(features.map(({ value }) => value), [0, "Red", 7]);
});

Deno.test("save and load move settings to another camera", async () => {
  using folder = scratch();
  const file = `${folder.path}/camera.pfs`;
  await using source = await Emulator.start({ camera: { width: 128 } });
  await using target = await Emulator.start({});
  const { settings } = await json("save", source.address, file);
  await fails(1, /already exists/, "save", source.address, file);
  Deno.writeTextFileSync(file, "Nonsense\t1\n" + Deno.readTextFileSync(file));
  const { code, stdout, stderr } = await gigerx("load", target.address, file);
  deepEqual([code, stdout], [1, `Applied ${settings} of ${settings + 1} settings.\n`]);
  match(stderr, /camera\.pfs:1: .*Nonsense/);
  equal((await gigerx("get", target.address, "Width")).stdout, "Width = 128\n");
});
