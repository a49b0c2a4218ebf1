// Our emulator shares our mistakes. Aravis and Wireshark do not.

import assert from "node:assert/strict";
import { Camera } from "../../mod.ts";
import { gigerx, run } from "../support/cli.ts";
import { Emulator, sleep, take, until } from "../support/emulator.ts";
import { background, namespaceTest } from "../support/namespace.ts";

const FAKE = "arv-fake-gv-camera-0.8";

namespaceTest(
  import.meta,
  "150 exact frames from Aravis's camera, across its id wrap",
  [FAKE],
  async () => {
    await using _fake = background(FAKE, ["-i", "127.0.0.1"]);
    await until(async () => (await gigerx("discover")).stdout.includes("Aravis"));
    const out = await Deno.makeTempDir();
    const { stdout, stderr } = await gigerx(
      ...[
        "grab",
        "127.0.0.1",
        "--frames",
        "150",
        "--fps",
        "100",
        "--width",
        "300",
        "--height",
        "200",
      ],
      ...["--exposure", "10000", "--out", out, "--format", "raw", "--json"],
    );
    assert.deepEqual(
      JSON.parse(stdout).frames,
      { total: 150, complete: 150, incomplete: 0 },
      stderr,
    );
    for (let n = 1; n <= 150; n++) {
      const id = (65399 + n) % 65535 + 1;
      const data = await Deno.readFile(
        `${out}/frame-${String(n).padStart(6, "0")}-block-${id}.raw`,
      );
      assert.equal(data.length, 300 * 200);
      assert.ok(
        data.every((value, i) => value === (i % 300 + Math.floor(i / 300) + id) % 255),
        `${id}`,
      );
    }
    await Deno.remove(out, { recursive: true });
  },
);

namespaceTest(import.meta, "Aravis takes whole frames from our emulator at 1 % loss", [
  "arv-camera-test-0.8",
], async () => {
  await using _emulator = await Emulator.start({
    address: "127.0.0.1:3956",
    camera: { width: 320, height: 240, fps: 30, frames: 40, memoryFrames: 16 },
    link: { loss: 0.01 },
  });
  const args = ["-n", "127.0.0.1", "--duration", "2", "--no-packet-socket", "-m", "500", "-q", "2"];
  const { stdout } = await run("arv-camera-test-0.8", args);
  const figure = (name) => Number(new RegExp(`${name}\\s+= (\\d+)`).exec(stdout)[1]);
  assert.deepEqual([figure("n_completed_buffers"), figure("n_failures")], [40, 0], stdout);
  assert.ok(figure("n_resent_packets") > 0);
});

namespaceTest(
  import.meta,
  "tshark finds nothing malformed in our traffic",
  ["tshark", "dumpcap"],
  async () => {
    const file = await Deno.makeTempFile();
    {
      await using dump = background("dumpcap", ["-q", "-i", "lo", "-B", "32", "-w", file], "piped");
      for await (
        const text of dump.stderr.pipeThrough(new TextDecoderStream()).values({
          preventCancel: true,
        })
      ) {
        if (text.includes("File:")) break;
      }
      await sleep(300);
      for (const payloadType of [1, 4, 10, 0x4001]) {
        await using emulator = await Emulator.start({
          address: "127.0.0.1:3956",
          camera: { width: 200, height: 100, frames: 10, fps: 100, quirks: { payloadType } },
          link: { loss: 0.1, tailLoss: 0.3 },
        });
        await using camera = await Camera.open(emulator.address);
        await camera.enableEvents();
        await camera.set("EventNotification", "On");
        await using stream = await camera.stream({
          multiPart: payloadType === 10,
        });
        await take(stream, 10);
      }
      await sleep(500);
    }
    const matching = async (filter) =>
      (await run("tshark", ["-r", file, "-Y", filter])).stdout.split("\n").filter(Boolean);
    assert.deepEqual(await matching("_ws.malformed || _ws.expert.severity >= warning"), []);
    const lines = (await matching("gvcp || gvsp")).join("\n");
    for (
      const kind of ["PACKETRESEND", "READMEM", "LEADER", "TRAILER", "MULTI", "CHUNK", "EVENT_ACK"]
    ) {
      assert.ok(lines.toUpperCase().includes(kind), kind);
    }
    await Deno.remove(file);
  },
);
