import assert from "node:assert/strict";
import { decode } from "npm:fast-png@8.0.0";
import { CHROMIUM_FLAGS } from "../../tools/dev/browser.ts";
import { diagnose } from "../../tools/diagnosis/mod.ts";
import { Colour } from "../../tools/diagnosis/views/charts.ts";
import { reportPage } from "../../tools/diagnosis/views/page.ts";
import { Plots } from "../../tools/diagnosis/views/plot_data.ts";
import { FIXTURES } from "../../tools/dev/fixtures/fixtures.ts";
import { counts, fixture, FIXTURE_FOLDER, join, parsePcap, toPcapng } from "../support/captures.ts";
import { hasProgram, run } from "../support/cli.ts";

function test(name, possible, body) {
  Deno.test(name, { ignore: !possible }, async () => {
    const folder = Deno.makeTempDirSync();
    await body(folder).finally(() => Deno.removeSync(folder, { recursive: true }));
  });
}

test("tshark agrees on what the fixtures hold", hasProgram("tshark"), async (folder) => {
  const names = Object.keys(FIXTURES);
  // One run of tshark for all: its start-up is most of its time.
  Deno.writeFileSync(
    `${folder}/all.pcap`,
    join(names.map((name, i) => fixture(name).subarray(i ? 24 : 0))),
  );
  const fields =
    "ip.src ip.checksum.status gvcp.cmd.command gvsp.status gvsp.blockid16 gvsp.blockid64 " +
    "gvsp.packetid24 gvsp.packetid32 gvsp.sizex";
  const { stdout } = await run("tshark", [
    ...`-r ${folder}/all.pcap -o ip.check_checksum:TRUE -d udp.port==20202,gvsp -T fields`.split(
      " ",
    ),
    // Otherwise the packet that an ICMP error quotes would count as one of the stream.
    ...["--disable-protocol", "icmp"],
    ...fields.split(" ").flatMap((field) => ["-e", field]),
  ]);
  const rows = stdout.split("\n").slice(0, -1).map((line) => line.split("\t"));
  for (const name of names) {
    const { records, streams, findings } = await diagnose(fixture(name));
    const own = rows.splice(0, records);
    assert.ok(own.every(([, checksum]) => checksum === "1"), name);
    const data = own.filter(([, , , status]) => status && Number(status) < 0x8000);
    const keys = data.map(([source, , , , b16, b64, p24, p32]) => [source, b16 || b64, p24 || p32]);
    const sum = (amount) => streams.reduce((total, stream) => total + amount(stream), 0);
    assert.deepEqual({
      requests: own.filter(([, , command]) => Number(command) === 0x40).length,
      frames: new Set(keys.map(([source, block]) => `${source} ${block}`)).size,
      distinct: new Set(keys.map(String)).size,
      copies: keys.length,
      width: Number(data.find((row) => row[8])?.[8] ?? 0),
    }, {
      requests: sum((s) => s.resendRequests),
      frames: sum((s) => s.frames.total + s.frames.partial),
      distinct: sum((s) => s.packets.expected - s.packets.lost),
      copies: sum((s) => s.packets.expected - s.packets.lost + s.packets.duplicates),
      width: streams[0]?.width ?? 0,
    }, name);
    if (name !== "host-drop") continue;
    assert.ok(findings[0].packetNumbers.every((number) => Number(own[number - 1][2]) === 0x40));
  }
  assert.equal(rows.length, 0);
});

test("what Wireshark's tools write reads the same", hasProgram("mergecap"), async (folder) => {
  const source = `${FIXTURE_FOLDER}burst-loss.pcap`;
  Deno.writeFileSync(
    `${folder}/ours`,
    toPcapng(await parsePcap(fixture("burst-loss")), { resolution: 9 }),
  );
  await run("mergecap", ["-w", `${folder}/twice`, "-I", "none", source, `${folder}/ours`]);
  await run("editcap", ["-F", "nsecpcap", "-s", "128", source, `${folder}/short`]);
  const wanted = counts((await diagnose(source)).streams[0]);
  for (const name of ["twice", "short"]) {
    assert.deepEqual((await diagnose(`${folder}/${name}`)).streams.map(counts), [wanted], name);
  }
});

test(
  "Chromium draws the loss map at 10 frames and at 100,000",
  hasProgram("chromium"),
  async (folder) => {
    const frames = [];
    const report = await diagnose(fixture("resend-unavailable"), {
      onFrame: (frame) => frames.push(frame),
    });
    for (const total of [10, 100_000]) {
      const plots = new Plots();
      // One damaged frame, however many good ones surround it, must show.
      for (let i = 0; i < total; i++) {
        plots.add({ ...frames[i === total / 2 ? 2 : 0], blockId: BigInt(i + 1), startMs: 20 * i });
      }
      const page = reportPage("capture", { ...report, findings: [] }, plots);
      assert.ok(page.length < 200_000);
      Deno.writeTextFileSync(`${folder}/page.html`, page);
      await run("chromium", [
        "--headless",
        ...CHROMIUM_FLAGS,
        ...Deno.uid() === 0 ? ["--no-sandbox"] : [],
        `--user-data-dir=${folder}/profile${total}`,
        "--window-size=1000,900",
        `--screenshot=${folder}/${total}.png`,
        `file://${folder}/page.html`,
      ]);
      const { data, channels, width } = decode(Deno.readFileSync(`${folder}/${total}.png`));
      for (const colour of [Colour.lost, Colour.recovered]) {
        const rgb = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
        const perColumn = new Array(width).fill(0);
        for (let at = 0; at < data.length; at += channels) {
          if (rgb.every((value, i) => data[at + i] === value)) perColumn[at / channels % width]++;
        }
        // Taller than the legend's key, and in the middle of the map.
        const x = perColumn.findIndex((pixels) => pixels > 20);
        assert.ok(x > 480 && x < 580, `${colour} at ${x} with ${total} frames`);
      }
    }
  },
);
