// Seeded fuzzing. Quick by default; GIGERX_FUZZ_SECONDS runs each target for that long instead.

import { Random } from "../../tools/simulator/random.ts";

const SECONDS = Number(Deno.env.get("GIGERX_FUZZ_SECONDS") ?? 0);

/** Calls `attempt(random)` with seeds 1, 2, 3 and so on. A failure names its seed. */
export async function fuzz(quickRuns, attempt) {
  const end = performance.now() + SECONDS * 1000;
  let seed = 1;
  for (; SECONDS > 0 ? performance.now() < end : seed <= quickRuns; seed++) {
    try {
      await attempt(new Random(seed));
    } catch (cause) {
      throw new Error(`fuzz seed ${seed} failed`, { cause });
    }
    // Deno frees zlib's native state only between turns of the event loop.
    if (seed % 200 === 0) await new Promise((resolve) => setTimeout(resolve));
  }
  if (SECONDS > 0) console.log(`${seed - 1} inputs`);
}

/** A copy of `bytes` with a few flips, extreme values, cuts and repeats. */
export function mutate(random, bytes) {
  let out = Uint8Array.from(bytes);
  for (let edits = 1 + random.below(4); edits > 0 && out.length > 0; edits--) {
    const at = random.below(out.length);
    const end = Math.min(out.length, at + 1 + random.below(32));
    const kind = random.below(8);
    if (kind < 2) out[at] ^= 1 << random.below(8);
    else if (kind < 4) out[at] = random.below(256);
    else if (kind < 5) out.fill([0, 0x7F, 0x80, 0xFF][random.below(4)], at, at + 4);
    else if (kind < 6) out = out.slice(0, at);
    else {
      const [head, tail] = kind < 7 ? [at, end] : [end, at];
      const joined = new Uint8Array(head + out.length - tail);
      joined.set(out.subarray(0, head));
      joined.set(out.subarray(tail), head);
      out = joined;
    }
  }
  return out;
}
