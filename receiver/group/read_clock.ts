// Reads a camera's timestamp clock.

import { join64 } from "../../transport/common/bytes.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { skipFault } from "../../transport/genicam/features.ts";
import { Register, TimestampControl } from "../../transport/protocol/registers.ts";
import { type Camera, connectionOf } from "../camera.ts";
import type { Connection } from "../connection/connection.ts";
import { ticksToNs } from "../connection/tick_clock.ts";
import type { ClockReading } from "./matching/clock_map.ts";

interface Latch {
  latch(): Promise<void>;
  read(): Promise<bigint>;
}

const LATCH_FEATURES = [
  ["TimestampLatch", "TimestampLatchValue"],
  ["GevTimestampControlLatch", "GevTimestampValue"],
];

/** The standard's registers come first: their unit is the tick, as in a frame's timestamp. */
function latchesOf(camera: Connection): Latch[] {
  const { nodes } = camera;
  return [
    {
      latch: () => camera.writeRegister(Register.timestampControl, TimestampControl.latch),
      read: async () =>
        join64(
          await camera.readRegister(Register.latchedTimestampHigh),
          await camera.readRegister(Register.latchedTimestampLow),
        ),
    },
    ...LATCH_FEATURES.filter(([command]) => nodes.has(command)).map(([command, value]) => ({
      latch: () => nodes.execute(command),
      read: async () => BigInt(await nodes.get(value) as number | bigint),
    })),
  ];
}

export function readClock(
  camera: Camera,
  signal?: AbortSignal,
): Promise<ClockReading & { ticks: bigint }> {
  const connection = connectionOf(camera);
  return connection.unit(async () => {
    for (const { latch, read } of latchesOf(connection)) {
      try {
        const before = performance.now();
        await latch();
        const after = performance.now();
        const ticks = await read();
        if (ticks > 0n) {
          return { ticks, cameraNs: ticksToNs(ticks, camera.tickFrequency), before, after };
        }
      } catch (error) {
        skipFault(error);
      }
    }
    throw new GigeError(
      "unsupported",
      `The camera at ${camera.info.ip} does not let its clock be read, so its timestamps cannot ` +
        "be compared with another camera's. Stream from it by itself.",
    );
  }, signal);
}
