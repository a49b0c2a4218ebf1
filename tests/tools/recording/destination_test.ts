import assert from "node:assert/strict";
import { chooseDestination } from "../../../tools/recording/destination.ts";
import { tempFolder } from "../../support/recording.ts";

Deno.test("the name decides between a folder, a file and a picture", () => {
  using folder = tempFolder();
  Deno.mkdirSync(`${folder.path}/old.npy`);
  for (
    const [name, format, expected] of [
      ["frames", undefined, "folder png"],
      ["frames", "raw", "folder raw frames.table.csv"],
      ["frames//", "payload", "folder raw frames.table.csv"],
      [".", "raw", "folder raw ./table.csv"],
      ["run.npy", undefined, "file npy run.table.csv"],
      ["RUN.NPY", "raw", "file npy RUN.table.csv"],
      ["run.npy/", undefined, "folder png"],
      ["old.npy", undefined, "folder png"],
      ["Shot.PNG", undefined, "picture png"],
      ["film.y4m", undefined, "file y4m"],
      ["film", "y4m", "file y4m"],
    ]
  ) {
    const chosen = chooseDestination({ out: `${folder.path}/${name}`, format });
    const words = [chosen.kind, chosen.format, chosen.table?.slice(folder.path.length + 1)];
    assert.equal(words.join(" ").trim(), expected, name);
  }
});

Deno.test("a name that cannot be served is refused with the reason", () => {
  using folder = tempFolder();
  const at = (name) => `${folder.path}/${name}`;
  Deno.writeTextFileSync(at("taken.npy"), "");
  for (
    const [options, message] of [
      [{ out: "" }, /is empty/],
      [{ out: at("taken.npy") }, /already exists.*--force/],
      [{ out: at("nowhere/run.npy") }, /folder does not exist/],
      [{ out: at("shot.png"), format: "raw" }, /names a \.png file/],
      [{ out: folder.path, format: "y4m" }, /is a folder/],
      [{ out: "-", format: "npy" }, /cannot go into a pipe/],
      [{ out: at("a.npy"), table: at("a.npy") }, /file of its own/],
      [{ out: at("a.npy"), table: at("taken.npy") }, /already exists/],
    ]
  ) assert.throws(() => chooseDestination(options), { message });
});
