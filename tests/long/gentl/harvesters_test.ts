// The producer under harvesters and EMVA's GenApi, which share none of our code.

import assert from "node:assert/strict";
import { cameraXml } from "../../../tools/simulator/camera_xml.ts";
import { PayloadType, WITH_CHUNKS } from "../../../transport/protocol/leader.ts";
import { background, namespaceTest } from "../../support/namespace.ts";
import { hasPython, PYTHON } from "../../support/python.ts";
import {
  installLibrary,
  pathOf,
  startCamera,
  startConsumer,
  temporaryFolder,
  TIME_LIMIT,
  USUAL_HEARTBEAT,
} from "./support.ts";

const FAKE = "arv-fake-gv-camera-0.8";
const needed = ["gcc", FAKE, hasPython("harvesters") ? "sh" : "harvesters-is-not-installed"];

const ON_THE_EMULATOR = {
  chunks_and_sizes: [{ fps: 100 }, { loss: 0.03 }],
  short_frames: [{ quirks: { lines: 50 } }],
  image_with_chunks: [{ quirks: { payloadType: PayloadType.image | WITH_CHUNKS } }],
  own_description: [{ quirks: { url: "File:camera.xml" } }],
  multi_part: [{ quirks: { payloadType: PayloadType.multiPart } }],
  events: [{ quirks: { zippedXml: true } }],
  module_features: [],
  automatic_pacing: [
    { width: 320, height: 240, fps: 20, quirks: { noResend: true } },
    { hopMbps: 40, hopQueueKb: 16 },
  ],
  hopeless_link: [{ width: 640, height: 480 }, { loss: 0.2 }],
  killed_process: [],
};

namespaceTest(import.meta, "GenTL under harvesters", needed, async (t) => {
  using folder = temporaryFolder();
  const library = await installLibrary(folder.path);
  const settings = `${folder.path}/settings`;
  Deno.writeTextFileSync(settings, "FrameRetention 321");
  // With a stray line and another encoding, as cameras and users store descriptions.
  const xml = `${folder.path}/camera.xml`;
  const text = "stray\n" +
    cameraXml().replace("utf-8", "ISO-8859-1").replace("<Port", "<!-- µs --><Port");
  Deno.writeFileSync(xml, Uint8Array.from(text + "\0\0", (char) => char.charCodeAt(0)));
  const command = [PYTHON, pathOf("tests/long/gentl/harvesters_checks.py"), library];
  const check = (name, env) => startConsumer(command, [name], env).passes();

  for (const [name, options] of Object.entries(ON_THE_EMULATOR)) {
    await t.step(name, async () => {
      await using emulator = await startCamera(...options);
      await check(name, {
        GIGERX_CAMERAS: emulator.address,
        GIGERX_SETTINGS: settings,
        GIGERX_XML: xml,
        ...name === "killed_process" && USUAL_HEARTBEAT,
      });
    });
  }
  await t.step("dead_camera", async () => {
    await using emulator = await startCamera();
    const running = startConsumer(command, ["dead_camera"], {
      ...USUAL_HEARTBEAT,
      GIGERX_CAMERAS: emulator.address,
    });
    assert.equal(await running.line(), "streaming");
    await emulator.close();
    await running.passes();
  });
  await t.step("Aravis's camera, found by broadcast", async () => {
    await using _fake = background(FAKE, ["-i", "127.0.0.1"]);
    await check("aravis", {});
  });
}, TIME_LIMIT);
