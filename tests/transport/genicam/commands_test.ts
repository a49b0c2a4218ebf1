import { deepEqual, equal, rejects } from "node:assert/strict";
import { GigeError } from "../../../transport/common/errors.ts";
import { entries, refuses, register } from "../../support/genicam.ts";
import { feature, reactingCamera } from "../../support/reacting_memory.ts";

const OUTCOME = feature("Enumeration", "Outcome", 8, {}, entries("Fine", "Damaged"));

Deno.test("set waits for a command, with or without a PollingTime; execute does not", async () => {
  for (
    const [name, fields] of [["UserSetLoad", { PollingTime: 1 }], ["WhiteBalance", {}], [
      "CounterReset",
      {},
    ]]
  ) {
    const { map, memory } = reactingCamera(feature("Command", name, 4, fields));
    let finished = 0;
    memory.finishAfter(4, 3, () => finished++);
    await map.set(name, true);
    equal(finished, 1);
    await map.execute(name);
    deepEqual([finished, await map.get(name)], [1, false]);
  }
});

Deno.test("a command's error is read when it has finished, not before", async () => {
  const { map, memory } = reactingCamera(
    feature("Command", "UserSetLoad", 4, { pError: "Outcome" }),
    OUTCOME,
  );
  memory.finishAfter(4, 2, () => memory.put(8, 1));
  await refuses(map.set("UserSetLoad", 1), "feature-refused", /reports Damaged/);
  memory.finishAfter(4, 2, () => memory.put(8, 0));
  await map.set("UserSetLoad", 1);
});

Deno.test("the wait is bounded, and commands that may never clear do not fail", async () => {
  const spared = ["AcquisitionStart", "AcquisitionStop", "TriggerSoftware", "TimestampLatch"];
  const { map } = reactingCamera(
    ...[...spared, "FactoryReset"].map((name, at) => feature("Command", name, 4 * at)),
  );
  for (const name of spared) await map.set(name, 1, { commandTimeout: 15 });
  await refuses(
    map.set("FactoryReset", 1, { commandTimeout: 15 }),
    "feature-refused",
    /within 15 ms/,
  );
});

Deno.test("a signal ends the wait with its own reason", async () => {
  const { map, memory } = reactingCamera(feature("Command", "UserSetSave", 4));
  const controller = new AbortController(), reason = new Error("enough");
  memory.onRead[4] = () => controller.abort(reason);
  await rejects(map.set("UserSetSave", 1, { signal: controller.signal }), reason);
});

Deno.test("a camera that is busy or silent while it works is asked again", async () => {
  const { map, memory } = reactingCamera(feature("Command", "UserSetSave", 4));
  const errors = [
    new GigeError("camera-status", "busy", { status: 0x8007 }),
    new GigeError("timeout", "silent"),
  ];
  memory.onRead[4] = () => {
    if (errors.length > 0) throw errors.pop();
    memory.put(4, 0);
  };
  await map.set("UserSetSave", 1);
  equal(memory.word(4), 0);
});

Deno.test("pError is read after a write of any type, and on nodes further down", async () => {
  const { map, memory } = reactingCamera(
    ...["Integer", "Float", "Boolean"].map((tag) => feature(tag, tag, 4, { pError: "Outcome" })),
    feature("Enumeration", "Enumeration", 4, { pError: "Outcome" }, entries("A", "B")),
    register("StringReg", "String", 4, { pError: "Outcome" }),
    feature("Float", "Outer", 4, { pValue: "Integer" }),
    OUTCOME,
  );
  for (const name of ["Integer", "Float", "Boolean", "Enumeration", "String", "Outer"]) {
    memory.put(8, 0);
    await map.set(name, "1");
    memory.put(8, 1);
    await refuses(map.set(name, "1"), "feature-refused", /reports Damaged/);
  }
});
