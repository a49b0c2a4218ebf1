// Sending a command, and waiting until the camera has carried it out (GenICam 2.8.8).

import { pause } from "../common/abort.ts";
import { GigeError } from "../common/errors.ts";
import { Status } from "../protocol/status.ts";
import { readValueSourceState } from "./access.ts";
import type { Call } from "./call.ts";
import type { SetOptions } from "./features.ts";
import { throwMissingField } from "./kinds.ts";
import { type Numeric, parseNumber } from "./numbers.ts";
import { readNumber, readValueOrPointer } from "./read.ts";
import { writeNumber } from "./write.ts";
import type { Node } from "./xml.ts";

export const DEFAULT_COMMAND_TIMEOUT_MS = 10_000;
/** The wait for a command whose register may keep its value for good. */
const BRIEF_WAIT_MS = 1000;
const MIN_POLL_INTERVAL_MS = 10;
const MAX_POLL_INTERVAL_MS = 250;

/** These last as long as the acquisition, must not delay a frame, or take the camera away. */
const NEVER_AWAITED =
  /^(Acquisition(Start|Arm)|TriggerSoftware\w*|SoftwareTrigger\w*|Device(Reset|Reboot))$/;
/** These switch a state or take effect at once, and many cameras never clear their registers. */
const MAY_NEVER_CLEAR = /(Start|Stop|End|Abort|Arm|Latch|Reset|FireTestPacket)$|Timestamp/;
/** These work on flash memory or on the sensor, whatever the end of their name suggests. */
const SLOW = /Load|Save|Store|Restore|Factory|Calibrat|UserSet/;

async function commandValue(call: Call, node: Node): Promise<Numeric> {
  return await readValueOrPointer(call, node, "CommandValue") ??
    throwMissingField(node, "CommandValue");
}

export async function sendCommand(call: Call, node: Node): Promise<void> {
  await writeNumber(call, node, await commandValue(call, node));
}

/** A command is running while its register holds the command's value. */
export async function isCommandDone(call: Call, node: Node): Promise<boolean> {
  if (node.field("ImposedAccessMode") === "WO") return true;
  if (!(await readValueSourceState(call, node)).access.includes("R")) return true;
  return await readNumber(call, node) != await commandValue(call, node);
}

function pollingTimeMs(node: Node): number {
  return Number(parseNumber(node.field("PollingTime") ?? "") ?? 0);
}

/** Whether a register that stays set means that the command has not finished. */
function mustClear(node: Node): boolean {
  if (pollingTimeMs(node) > 0 || SLOW.test(node.name)) return true;
  // A register that rests at 0 cannot show that a command with the value 0 has finished.
  return !MAY_NEVER_CLEAR.test(node.name) && parseNumber(node.field("CommandValue") ?? "") != 0;
}

/** A camera that is at work may answer "busy", or not at all. Any other error goes on up. */
function doneDespite(error: unknown): boolean {
  if (!(error instanceof GigeError)) throw error;
  if (error.code === "timeout" || error.status === Status.busy) return false;
  // The register is write-only although the description says otherwise: it cannot be polled.
  if (error.code === "camera-status") return true;
  throw error;
}

/** Polls `isDone` until the command has finished. Throws if that takes too long. */
export async function waitForCommand(
  node: Node,
  isDone: () => Promise<boolean>,
  { signal, commandTimeout = DEFAULT_COMMAND_TIMEOUT_MS }: SetOptions,
): Promise<void> {
  if (NEVER_AWAITED.test(node.name)) return;
  const required = mustClear(node);
  const deadline = performance.now() +
    (required ? commandTimeout : Math.min(commandTimeout, BRIEF_WAIT_MS));
  const interval = Math.min(
    Math.max(pollingTimeMs(node), MIN_POLL_INTERVAL_MS),
    MAX_POLL_INTERVAL_MS,
  );
  while (!await isDone().catch(doneDespite)) {
    if (!(performance.now() < deadline)) {
      if (!required) return;
      throw new GigeError(
        "feature-refused",
        `${node.name} was sent, but the camera did not report it finished within ${commandTimeout} ms. ` +
          "If it needs longer, raise --command-timeout, or the commandTimeout option.",
      );
    }
    await pause(interval, signal);
  }
}
