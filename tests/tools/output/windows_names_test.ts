import assert from "node:assert/strict";
import { windowsNameProblem } from "../../../tools/output/windows_names.ts";

Deno.test("names that Windows would not save as given are refused, and no others", () => {
  for (const path of ["run 12:30.csv", "C:\\a\\b?.png", "out/aux.csv", "COM1", "con\\a.png"]) {
    assert.ok(windowsNameProblem(path), path);
  }
  const good = [
    "C:\\a b\\c.csv",
    "d:frames",
    "\\\\server\\share\\a",
    "\\\\?\\C:\\a",
    "..\\console.txt",
  ];
  for (const path of good) assert.equal(windowsNameProblem(path), undefined, path);
});
