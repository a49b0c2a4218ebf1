// The stream module's features, read and written through its description by our own interpreter.

import assert from "node:assert/strict";
import { newCounters, toStatistics } from "../../../receiver/core/statistics.ts";
import { displayName } from "../../../receiver/settings/options.ts";
import { STREAM_PARAMETERS } from "../../../receiver/settings/parameters.ts";
import { FeaturePort } from "../../../tools/gentl/features/feature_port.ts";
import {
  parameterFeatures,
  StreamParameters,
} from "../../../tools/gentl/features/parameter_features.ts";
import { urlOf } from "../../../tools/gentl/modules/port.ts";
import { counterFeatures, failureFeatures } from "../../../tools/gentl/stream/record_features.ts";
import { StreamRecord } from "../../../tools/gentl/stream/stream_record.ts";
import { NodeMap } from "../../../transport/genicam/node_map.ts";

function nodesOf(features) {
  const port = new FeaturePort({ id: "S", module: "TLDataStream", name: "Device" }, { features });
  return NodeMap.parse(new TextDecoder().decode(port.description), () => port);
}

Deno.test("every declared parameter is a feature, and writing back what was read sets none", async () => {
  const parameters = new StreamParameters({});
  const features = parameterFeatures(parameters);
  const nodes = nodesOf(features);
  assert.equal(new Set(features.map(({ name }) => name)).size, features.length);
  for (const [name, parameter] of Object.entries(STREAM_PARAMETERS)) {
    const isOffered = !["grabStrategy", "outputQueueSize"].includes(name);
    assert.equal(nodes.has(displayName(name, parameter)), isOffered, name);
  }
  const saved = await Promise.all(features.map(({ name }) => nodes.get(name)));
  for (const [index, { name }] of features.entries()) await nodes.set(name, saved[index]);
  assert.deepEqual(parameters.options, { driver: "adaptive" });
});

Deno.test("a parameter with numbers and a word has a mode", async () => {
  const parameters = new StreamParameters({ GevSCPSPacketSize: 1400 });
  const nodes = nodesOf(parameterFeatures(parameters));
  assert.equal(await nodes.get("GevSCPSPacketSizeMode"), "Value");
  await nodes.set("GevSCPSPacketSizeMode", "Auto");
  assert.deepEqual(parameters.options, { packetSize: "auto" });
  parameters.inEffect = () => ({ packetSize: 9000 });
  assert.equal(await nodes.get("GevSCPSPacketSize"), 9000);
  await nodes.set("GevSCPSPacketSize", 1500);
  assert.deepEqual(parameters.options, { packetSize: 1500 });
  await assert.rejects(nodes.set("AutoPacketSize", true), /would override/);
  await nodes.set("GevSCPSPacketSizeMode", "Default");
  assert.deepEqual(parameters.options, {});
});

Deno.test("pylon's parameters choose pylon's driver, and another driver forgets them", async () => {
  const parameters = new StreamParameters({});
  const nodes = nodesOf(parameterFeatures(parameters));
  await nodes.set("PacketTimeout", 12.5);
  await nodes.set("FrameRetention", 500);
  assert.equal(await nodes.get("Driver"), "Performance");
  await nodes.set("Driver", "Adaptive");
  assert.deepEqual(parameters.options, { frameRetention: 500, driver: "adaptive" });
  await assert.rejects(nodes.set("ResendTimeout", 5), /adaptive driver does not use/);
  parameters.isLocked = true;
  await assert.rejects(nodes.set("FrameRetention", 5), /Stop the acquisition/);
});

Deno.test("the counters include frames that found no buffer of the consumer's", async () => {
  const record = new StreamRecord();
  const nodes = nodesOf([...counterFeatures(record), ...failureFeatures(record)]);
  record.start({
    statistics: toStatistics({ ...newCounters(), framesComplete: 10, framesFailed: 1 }, 0),
  });
  record.noteFailure(4n, { reason: "tail-lost", message: "The end was lost." }, false);
  record.noteFailure(7n, { reason: "no-buffer", message: "No buffer." }, true);
  record.stop();
  const names = ["Total_Buffer", "Failed_Buffer", "Buffer_Underrun"];
  const counts = await Promise.all(names.map((name) => nodes.get(`Statistic_${name}_Count`)));
  assert.deepEqual([...counts, await nodes.get("FramesComplete")], [10, 1, 1, 9]);
  assert.equal(await nodes.get("FailedFrameID"), 7);
  await nodes.set("FailedFrameSelector", 1);
  assert.equal(await nodes.get("FailedFrameReason"), "tail-lost");
  await assert.rejects(nodes.set("FailedFrameSelector", 2));
});

Deno.test("a camera's name cannot make a path or another field of its description's URL", () => {
  const port = { vendor: "../a;b", model: "C:\\d?", name: "Device", version: "1.0" };
  const url = urlOf({ ...port, description: new Uint8Array(255) });
  assert.match(url, /^local:\w+\.xml;100000000;ff$/);
});
