import assert from "node:assert/strict";
import { gigerx } from "../../support/cli.ts";
import { Emulator } from "../../support/emulator.ts";

Deno.test("description saves even a faulty file, unzipped or as stored", async () => {
  const xml = Uint8Array.of(...new TextEncoder().encode("<RegisterDescription><Broken"), 0xE9);
  await using emulator = await Emulator.start({ camera: { xml, quirks: { zippedXml: true } } });
  const folder = await Deno.makeTempDir();
  for (const name of ["a.xml", "a.zip"]) {
    await gigerx("description", emulator.address, `${folder}/${name}`);
  }
  assert.deepEqual(Deno.readFileSync(`${folder}/a.xml`), xml);
  assert.match(Deno.readTextFileSync(`${folder}/a.zip`), /^PK/);
  await Deno.remove(folder, { recursive: true });
});

Deno.test("read and write reach registers and unaligned memory", async () => {
  await using emulator = await Emulator.start({ camera: { userName: "0123456" } });
  const { address } = emulator;
  const refused = await gigerx("write", address, "0xD08=1000", "0x934=1", "--json");
  assert.deepEqual([refused.code, JSON.parse(refused.stdout).writes], [1, [
    { address: 0xD08, value: 1000, readBack: 1000, matches: true },
  ]]);
  assert.equal((await gigerx("read", address, "3336")).stdout, "0x00000D08 = 0x000003E8 (1000)\n");
  await gigerx("write", address, "--memory", "0xEB=4142");
  const { stdout } = await gigerx("read", address, "0xE9", "--bytes", "7");
  assert.match(stdout, /^0x000000E9 {2}31 32 41 42 35 36 00 +12AB56\.\n$/);
});

Deno.test("an address alone is not taken for a feature or a file", async () => {
  for (const command of ["get", "save"]) {
    const { code, stderr } = await gigerx(command, "127.0.0.1:9");
    assert.ok(code === 2 && stderr.includes("is missing after 127.0.0.1:9"), stderr);
  }
});
