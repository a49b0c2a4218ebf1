import assert from "node:assert/strict";
import { decode } from "npm:fast-png@8.0.0";
import { encodePngInWorker } from "../../../tools/recording/png_snapshot.ts";
import {
  frameOf,
  noiseFrame,
  readNpy,
  readTable,
  record,
  tempFolder,
} from "../../support/recording.ts";
import { be, concat, MONO8, noise } from "../../support/script.ts";

const mono = (blockId, fields) => noiseFrame(blockId, "Mono8", 4, 3, fields);
const column = (rows, name) => rows.map((row) => row[name]);
const names = (folder) => Array.from(Deno.readDirSync(folder), ({ name }) => name).sort();

function twoParts() {
  const shape = { width: 4, height: 3, pixelFormat: MONO8, paddingX: 0, dataType: 1, length: 12 };
  const parts = [{ ...shape, offset: 0 }, { ...shape, offset: 12 }];
  return frameOf(1, noise(24, 1), { payloadType: 10, parts });
}

Deno.test("a .npy file has the whole frames in order, and its table has the failed ones too", async () => {
  using folder = tempFolder();
  const lost = { reason: "packets-lost", packetsLost: 1, missing: [{ first: 1, last: 1 }] };
  const frames = [mono(7, lost), mono(8), frameOf(9, [], { reason: "frame-lost" }), mono(10)];
  await record({ out: `${folder.path}/run.npy` }, frames);
  assert.deepEqual(readNpy(`${folder.path}/run.npy`), {
    type: "|u1",
    shape: [2, 3, 4],
    data: concat(frames[1].data, frames[3].data),
  });
  const rows = readTable(`${folder.path}/run.table.csv`);
  const shown = ["version", "frame", "index", "block_id", "timestamp_ns", "status", "width"];
  assert.deepEqual(rows.map((row) => shown.map((name) => row[name]).join()), [
    "1,1,,7,7000,packets-lost,4",
    "1,2,0,8,8000,ok,4",
    "1,3,,9,9000,frame-lost,",
    "1,4,1,10,10000,ok,4",
  ]);
  assert.match(rows[0].message, /Packets were lost/);
});

Deno.test("a frame with a wrong CRC is listed and not written", async () => {
  using folder = tempFolder();
  await record({ out: `${folder.path}/run.npy` }, [mono(1)], { values: {}, crcOk: false });
  assert.equal(readNpy(`${folder.path}/run.npy`).shape[0], 0);
  assert.deepEqual(column(readTable(`${folder.path}/run.table.csv`), "status"), ["crc-mismatch"]);
});

Deno.test("chunks and a footer stay out of the array, and a camera's text stays text", async () => {
  using folder = tempFolder();
  const image = noise(12, 1), geometry = { width: 4, height: 3, pixelFormat: MONO8 };
  const frames = [
    frameOf(1, concat(image, be(4, 5), be(4, 0xA0), be(4, 4)), {
      ...geometry,
      payloadType: 0x4001,
    }),
    frameOf(2, concat(image, [1, 2]), { ...geometry, footerOffset: 12, footerSize: 2 }),
  ];
  const Text = '=1+1,"\n\x1b[2J\x9b\u202e';
  const values = { Text, Big: 2n ** 63n, Bytes: new Uint8Array([1, 255]) };
  const { notes } = await record({ out: `${folder.path}/run.npy` }, frames, { values });
  assert.deepEqual(readNpy(`${folder.path}/run.npy`).data, concat(image, image));
  assert.match(notes.join(), /bytes after each image/);
  const [{ chunks }] = readTable(`${folder.path}/run.table.csv`);
  assert.match(chunks, /^\{[ -~]+$/);
  assert.deepEqual(JSON.parse(chunks), { Text, Big: "9223372036854775808", Bytes: "0x01ff" });
});

Deno.test("a change of size or format ends a file before that frame", async () => {
  using folder = tempFolder();
  const others = [noiseFrame(2, "Mono8", 3, 4), noiseFrame(2, "BayerRG8", 4, 3)];
  for (const other of others) {
    const options = { out: `${folder.path}/run.npy`, force: true };
    const { error } = await record(options, [mono(1), other, mono(3)]);
    assert.match(error.message, /changed from 4x3 Mono8 to .* at block 2/);
    assert.deepEqual(readNpy(options.out), { type: "|u1", shape: [1, 3, 4], data: noise(12, 1) });
    assert.deepEqual(column(readTable(`${folder.path}/run.table.csv`), "index"), ["0", ""]);
  }
});

Deno.test("what a file cannot hold is refused, and a raw folder takes it", async () => {
  using folder = tempFolder();
  const jpeg = frameOf(2, noise(9, 2), { payloadType: 6 });
  assert.match(
    (await record({ out: `${folder.path}/a.npy` }, [twoParts()])).error.message,
    /2 parts/,
  );
  assert.match(
    (await record({ out: `${folder.path}/b.y4m` }, [jpeg])).error.message,
    /jpeg frames/,
  );
  const out = `${folder.path}/frames`;
  await record({ out, format: "raw" }, [twoParts(), jpeg]);
  const rows = readTable(`${out}.table.csv`);
  const files = ["1-block-1-part-0", "1-block-1-part-1", "2-block-2"].map((n) =>
    `frame-00000${n}.raw`
  );
  assert.deepEqual([names(out), column(rows, "file")], [files, files]);
  assert.deepEqual(column(rows, "pixel_format"), ["Mono8", "Mono8", ""]);
  assert.deepEqual(Deno.readFileSync(`${out}/${files[1]}`), noise(24, 1).slice(12));
});

Deno.test("an older recording outlives a grab without frames, and its table a new recording", async () => {
  using folder = tempFolder();
  const out = `${folder.path}/run.npy`;
  await record({ out }, [mono(1)]);
  await record({ out, force: true }, []);
  assert.equal(readNpy(out).shape[0], 1);
  Deno.removeSync(out);
  await record({ out }, [mono(2)]);
  assert.deepEqual(names(folder.path), ["run.npy", "run.table.csv", "run.table.old-1.csv"]);
  assert.equal(readTable(`${folder.path}/run.table.old-1.csv`)[0].block_id, "1");
});

Deno.test("a snapshot is encoded on a worker", async () => {
  assert.deepEqual(decode(await encodePngInWorker(mono(1))).data, noise(12, 1));
});
