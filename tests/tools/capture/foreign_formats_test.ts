import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { diagnose } from "../../../tools/diagnosis/mod.ts";

const starting = (text) => Uint8Array.from(text.padEnd(600, "\x01"), (c) => c.charCodeAt(0));

Deno.test("another format is named, with the command that converts it", async () => {
  const wanted = {
    "GMBU": /Network Monitor.*editcap -F pcapng/,
    "snoop\0\0\0": /snoop.*editcap/,
    "\x04\x22\x4D\x18": /lz4 -d/,
    "\xFD7zXZ\0": /xz -dc/,
    "BZh9": /bzip2 -dc/,
    "PK\x03\x04": /zip archive.*unzip/,
    [`${"\0".repeat(257)}ustar`]: /tar -xf/,
    "\0\0\x01\0P\0.\0e\0t\0l\0": /pktmon etl2pcap/,
    "\xFF\xFE\xD4\0": /PowerShell/,
    "12:00:01.000017 IP ": /as text.*tcpdump -w/,
    "no format at all": /not a capture.*If Wireshark opens it, `editcap/,
  };
  for (const [start, message] of Object.entries(wanted)) {
    for (const bytes of [starting(start), gzipSync(starting(start))]) {
      await assert.rejects(diagnose(bytes), { code: "bad-input", message });
    }
  }
});

Deno.test("a file's name tells a Windows trace, and stays one word in the command", async () => {
  const folder = Deno.makeTempDirSync();
  Deno.writeFileSync(`${folder}/it's $mine.ETL`, new Uint8Array(600));
  const { message } = await diagnose(`${folder}/it's $mine.ETL`).catch((error) => error);
  Deno.removeSync(folder, { recursive: true });
  assert.ok(message.includes(`pktmon etl2pcap '${folder}/it'\\''s $mine.ETL' --out`), message);
});
