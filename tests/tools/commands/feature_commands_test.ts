import { deepEqual, equal, match, ok } from "node:assert/strict";
import { gigerx } from "../../support/cli.ts";
import { Emulator, rig } from "../../support/emulator.ts";
import { description, node, SMALL_CAMERA } from "../../support/genicam.ts";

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
  await fails(1, /Cannot read/, "features", "--xml", `${folder.path}/absent.xml`);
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

Deno.test("set and load name a value that does not hold, and exit with 1", async () => {
  // Setting Mode also overwrites Rate, and Rate overwrites Mode.
  const xml = description(
    node("Integer", "Rate", { pValue: "Both" }),
    node("Integer", "Mode", { pValue: "Both" }),
    node("Integer", "Both", { Value: 0 }),
  );
  await using emulator = await Emulator.start({ camera: { xml: new TextEncoder().encode(xml) } });
  const set = await gigerx("set", emulator.address, "Rate=5", "Mode=2", "--json");
  const [{ name, wanted, actual }] = JSON.parse(set.stdout).differences;
  deepEqual([set.code, name, wanted, actual], [1, "Rate", "5", 2]);

  using folder = scratch();
  const file = `${folder.path}/camera.pfs`;
  Deno.writeTextFileSync(file, "[All]\nRate\t5\nMode\t2\n[UserSet1]\nRate\t1\n");
  const load = await gigerx("load", emulator.address, file);
  deepEqual([load.code, load.stdout], [1, "Applied 1 of 2 settings.\n"]);
  match(
    load.stderr,
    /pfs:2: Rate reads back as 2, not 5.*\n.*pfs:4: Skipped the section \[UserSet1\]/,
  );
});

Deno.test("grab --set warns of a value that a later one has changed", async () => {
  await using emulator = await Emulator.start({});
  const sets = ["--set", "ExposureTime=500", "--set", "ExposureTimeSteps=700"];
  const { code, stderr } = await gigerx("grab", emulator.address, "--frames", "1", ...sets);
  equal(code, 0, stderr);
  match(stderr, /warning: ExposureTime reads back as 700, not 500/);
});
