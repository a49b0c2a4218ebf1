// Who may use the viewer's server, what it serves, and how the command ends.

import assert from "node:assert/strict";
import { loadPageFiles } from "../../../tools/viewer/server/page_files.ts";
import { CLI, gigerx } from "../../support/cli.ts";
import { Emulator } from "../../support/emulator.ts";
import { client, SMALL_CAMERA, viewerRig } from "../../support/viewer.ts";

/** Sends a request with exactly these headers, which `fetch` would not, and returns its status. */
async function rawStatus(port, method, path, headers, body = "") {
  using connection = await Deno.connect({ hostname: "127.0.0.1", port: Number(port) });
  const lines = Object.entries({ ...headers, "content-length": body.length })
    .map(([name, value]) => `${name}: ${value}\r\n`);
  await connection.write(
    new TextEncoder().encode(`${method} ${path} HTTP/1.1\r\n${lines.join("")}\r\n${body}`),
  );
  const answer = new Uint8Array(12);
  await connection.read(answer);
  return Number(new TextDecoder().decode(answer).split(" ")[1]);
}

Deno.test("the viewer's server", async (t) => {
  await using rig = await viewerRig();
  const { host, origin, port, pathname: base } = new URL(rig.url);
  const change = JSON.stringify({ name: "GainRaw", value: "7" });

  await t.step("every route needs the token, its own Host and its own Origin", async () => {
    assert.match(rig.url, /^http:\/\/127\.0\.0\.1:\d+\/[\da-f]{32}\/$/);
    const wrongToken = base.replace(/.\/$/, "x/");
    const gets = ["", "picture", "tools/viewer/page/main.ts"].map((path) => ["GET", path]);
    const posts = ["setFeature", "snapshot", "savePfs", "loadPfs"].map((path) => ["POST", path]);
    for (const [method, path] of [...gets, ...posts]) {
      const refused = [
        ["/", { host, origin }],
        [wrongToken, { host, origin }],
        [base, { host: `example.test:${port}`, origin: `http://example.test:${port}` }],
        [base, { host: "127.0.0.1:1", origin }],
        [base, { host, origin: "http://example.test" }],
        [base, { host, origin: "http://127.0.0.1:1" }],
        [base, { host, origin: "null" }],
        ...method === "POST" ? [[base, { host }]] : [],
      ];
      for (const [start, headers] of refused) {
        const status = await rawStatus(port, method, start + path, headers, change);
        assert.equal(status, 403, `${method} ${start}${path} ${JSON.stringify(headers)}`);
      }
    }
    const gain = async () => (await rig.call("readFeatures", { names: ["GainRaw"] }))[0].value;
    assert.equal(await gain(), "0");
    const local = { host: `localhost:${port}`, origin: `http://localhost:${port}` };
    assert.equal(await rawStatus(port, "POST", `${base}setFeature`, local, change), 200);
    assert.equal(await gain(), "7");
  });

  await t.step("it serves the page's files under a strict policy, and no others", async () => {
    const page = await fetch(rig.url.slice(0, -1));
    assert.match(await page.text(), /<canvas id="image"/);
    const policy = page.headers.get("content-security-policy");
    assert.match(policy, /default-src 'none'.*frame-ancestors 'none'/);
    assert.doesNotMatch(policy, /unsafe|\*|:/);
    for (const path of ["deno.json", "tools/viewer/viewer.ts", "stop", "constructor"]) {
      assert.equal(await rawStatus(port, "GET", base + path, { host }), 404, path);
    }
    assert.equal(await rawStatus(port, "POST", `${base}constructor`, { host, origin }), 404);
  });

  await t.step("a malformed request gets a message, and changes nothing", async () => {
    await assert.rejects(rig.call("setFeature", { name: "Width" }), /value must be text/);
    await assert.rejects(
      rig.call("setRegion", { region: { offsetX: -1 } }),
      /offsetX must be a number/,
    );
    await assert.rejects(rig.call("setControl", { control: "toString", value: "1" }), /no control/);
    await assert.rejects(rig.call("setEmulatedLoss", { share: 0.5 }), /own emulator/);
    assert.match((await (await rig.post("stop", "{")).json()).message, /no JSON object/);
    assert.notEqual((await rig.status()).state, "stopped");
  });

  await t.step("a port that is taken is named", async () => {
    const { code, stderr } = await gigerx("view", rig.emulator.address, "--port", port);
    assert.equal(code, 1);
    assert.equal(
      stderr,
      `gigerx: Cannot listen on port ${port}: another program uses it. Choose another.\n`,
    );
  });
});

Deno.test("the page's files import only each other, and never write HTML", async () => {
  const files = await loadPageFiles();
  assert.ok(
    files.has("receiver/image/pixels.ts") &&
      files.has("tools/viewer/page/picture/picture_worker.ts"),
  );
  for (const [path, { text }] of files) {
    assert.doesNotMatch(text, /(from|import)[ (]"[^.]/, path);
    assert.doesNotMatch(text, /innerHTML|outerHTML|insertAdjacentHTML|document\.write/, path);
  }
});

Deno.test("view prints its address, and Ctrl-C leaves the camera stopped and free", async () => {
  await using emulator = await Emulator.start({ camera: SMALL_CAMERA });
  await using child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", CLI, "view", emulator.address, "--json", "--heartbeat-timeout", "600000"],
    stdout: "piped",
    stderr: "null",
  }).spawn();
  let printed = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    if (!(printed += text).trimEnd().endsWith("}")) continue;
    await client(JSON.parse(printed).url).picture();
    assert.ok((await emulator.status()).acquiring);
    child.kill("SIGINT");
  }
  assert.equal((await child.status).code, 0);
  const { controlled, acquiring } = await emulator.status();
  assert.deepEqual({ controlled, acquiring }, { controlled: false, acquiring: false });
});
