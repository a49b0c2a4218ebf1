import {
  type ActionAnswer,
  type ActionKeys,
  GigeError,
  prepareAction,
  sendAction,
} from "../../mod.ts";
import { readClock } from "../../receiver/group/read_clock.ts";
import { print, printJson, table } from "../output/terminal.ts";
import { openCamera } from "./shared/camera_flags.ts";
import {
  addCommand,
  type Command,
  integerIn,
  InvalidArgumentError,
  numberIn,
  Option,
} from "./shared/command.ts";

interface Flags extends ActionKeys {
  json?: boolean;
  interface?: string;
  at?: bigint;
  in?: number;
  clock?: string;
  expect?: number;
  timeout: number;
  prepare?: boolean;
}

function ticks(text: string): bigint {
  if (/^\d{1,20}$/.test(text)) return BigInt(text);
  throw new InvalidArgumentError("Give a whole number of ticks.");
}

/** Reading a camera's clock takes control of the camera for a moment. */
async function timeIn(ms: number, clock: string | undefined): Promise<bigint> {
  if (clock === "host") return BigInt(Math.round((Date.now() + ms) * 1000)) * 1000n;
  const next = "Name a free camera with --clock, or give --clock host if this host keeps PTP time.";
  if (clock === undefined) {
    throw new GigeError("bad-parameter", `--in needs a clock to count from. ${next}`);
  }
  await using camera = await openCamera(clock, {}).catch((error) => {
    if (error.code !== "camera-in-use") throw error;
    throw new GigeError(
      error.code,
      `Another program controls ${clock}, so its clock cannot be read. ${next}`,
    );
  });
  return (await readClock(camera)).ticks +
    BigInt(Math.round(ms / 1000 * (camera.tickFrequency || 1e9)));
}

async function prepare(address: string | undefined, keys: ActionKeys, json = false): Promise<void> {
  await using camera = await openCamera(address, {});
  await prepareAction(camera, keys);
  const triggerSource = await camera.get("TriggerSource");
  if (json) printJson({ address: camera.info.ip, ...keys, triggerSource });
  else {print(
      `${camera.info.ip} takes a frame at each such action (${triggerSource}) while it is acquiring.`,
    );}
}

function checkAnswers(answers: ActionAnswer[], expected = 1): void {
  if (answers.length < expected) {
    throw new GigeError(
      "timeout",
      `${
        answers.length === 0 ? "No camera" : `Only ${answers.length} of ${expected}`
      } answered. A camera ` +
        "answers only if its keys match and a program controls it. Set the keys with --prepare.",
    );
  }
  if (answers.some(({ ok }) => !ok)) Deno.exitCode = 1;
}

async function action(address: string | undefined, flags: Flags): Promise<void> {
  const { deviceKey, groupKey, groupMask, timeout, expect: expected } = flags;
  const keys = { deviceKey, groupKey, groupMask };
  if (flags.prepare) return await prepare(address, keys, flags.json);
  const at = flags.in === undefined ? flags.at : await timeIn(flags.in, flags.clock ?? address);
  const answers = await sendAction({
    ...keys,
    address,
    interface: flags.interface,
    at,
    timeout,
    expected,
  });
  const done = at === undefined ? "acted" : `will act at ${at}`;
  if (flags.json) printJson({ ...keys, at: at?.toString(), answers });
  else if (answers.length > 0) {
    print(
      ...table([
        ["Camera", "Answer"],
        ...answers.map(({ address, message }) => [address, message ?? done]),
      ]),
    );
  }
  checkAnswers(answers, expected);
}

export function registerAction(program: Command): void {
  const key = integerIn(0, 2 ** 32 - 1);
  const keys = "--device-key 1 --group-key 1 --group-mask 1";
  addCommand(
    program,
    "action [camera]",
    "Trigger cameras with an action command: one camera, or all by broadcast.",
    `action 192.0.2.10 ${keys} --prepare`,
    `action ${keys} --interface eth1 --expect 2`,
  )
    .requiredOption("--device-key <n>", "must equal the camera's", key)
    .requiredOption("--group-key <n>", "must equal the camera's", key)
    .requiredOption(
      "--group-mask <n>",
      "must share a bit with the camera's",
      integerIn(1, 2 ** 32 - 1),
    )
    .option("--interface <name>", "broadcast only on this interface")
    .option("--at <ticks>", "schedule it for this PTP time, usually in ns", ticks)
    .addOption(
      new Option("--in <ms>", "schedule it this far ahead").argParser(numberIn(0, 1e9)).conflicts(
        "at",
      ),
    )
    .option("--clock <camera|host>", "whose time --in counts from (default: the camera addressed)")
    .option("--expect <count>", "fail unless this many cameras answer", integerIn(1, 4096))
    .option("--timeout <ms>", "how long to collect answers", integerIn(1, 60_000), 500)
    .addOption(
      new Option("--prepare", "send nothing: give the camera these keys, and make them its trigger")
        .conflicts(["at", "in", "interface", "expect"]),
    )
    .action(action);
}
