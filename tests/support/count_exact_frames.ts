// A program for any system: count_exact_frames.ts ADDRESS FRAMES [STREAM OPTIONS AS JSON]
// It grabs from the emulator at ADDRESS, checks every pixel, and prints the outcome as JSON.

import { Camera } from "../../mod.ts";
import { isGradient } from "./emulator.ts";

const [address, frames, options = "{}"] = Deno.args;
await using camera = await Camera.open(address);
const warnings = [];
camera.on("warning", (warning) => warnings.push(warning));
await using stream = await camera.stream(JSON.parse(options));
let exact = 0;
const failures = [];
for (let taken = 0; taken < Number(frames); taken++) {
  using frame = await stream.retrieve(30_000);
  if (frame.ok && isGradient(frame)) exact++;
  else failures.push(frame.ok ? "marked ok, with a wrong pixel" : frame.message);
}
const { info, statistics } = stream;
console.log(
  JSON.stringify({ system: Deno.build.target, exact, failures, warnings, info, statistics }),
);
