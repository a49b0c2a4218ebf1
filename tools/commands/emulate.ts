import { MAX_DESCRIPTION_BYTES } from "../../transport/genicam/limits.ts";
import { onInterrupt } from "./shared/interrupt.ts";
import { Emulator } from "../simulator/mod.ts";
import { count, note, print, printJson } from "../output/terminal.ts";
import {
  addCommand,
  type Command,
  integerIn,
  InvalidArgumentError,
  numberIn,
} from "./shared/command.ts";
import { addTimingFlags, timingOptions } from "./emulate/timing_flags.ts";
import { readInput } from "./shared/feature_io.ts";
import { addScenarioFlags, scenarioFrom } from "./shared/scenario_flags.ts";

interface Flags {
  json?: boolean;
  preset?: string;
  discoverable?: boolean;
  evenPacing?: boolean;
  seconds?: number;
  frames?: number;
  xml?: string;
  serial?: string;
  name?: string;
  startIp?: string;
  extendedIds?: boolean;
  firstBlockId?: bigint;
}

function blockId(text: string): bigint {
  if (/^[1-9]\d{0,18}$/.test(text)) return BigInt(text);
  throw new InvalidArgumentError("Give a whole number from 1 on.");
}

async function emulate(address: string, flags: Flags): Promise<void> {
  const { camera, link } = scenarioFrom(flags);
  const { frames, extendedIds, firstBlockId, serial: serialNumber, discoverable } = flags;
  const xml = flags.xml === undefined ? undefined : readInput(flags.xml, MAX_DESCRIPTION_BYTES);
  const stopped = Promise.withResolvers<void>();
  using _interrupt = onInterrupt(stopped.resolve);
  await using emulator = await Emulator.start({
    address,
    discoverable,
    evenPacing: flags.evenPacing,
    link,
    camera: {
      ...camera,
      ...timingOptions(flags),
      frames,
      extendedIds,
      firstBlockId,
      serialNumber,
      userName: flags.name,
      startIp: flags.startIp,
      xml,
    },
  });
  note(`A simulated camera is listening on ${emulator.address}. Ctrl-C stops it.`);
  if (flags.seconds !== undefined) setTimeout(stopped.resolve, flags.seconds * 1000);
  await stopped.promise;
  const status = await emulator.status();
  if (flags.json) return printJson({ address: emulator.address, ...status });
  print(
    `Sent ${count(status.frames)} frames in ${count(status.packets)} packets, of which the link ` +
      `lost ${count(status.firstPassLost)}. Resent ${count(status.packetsResent)} and refused ` +
      `${count(status.packetsRefused)}.`,
  );
}

export function registerEmulate(program: Command): void {
  const command = addScenarioFlags(addCommand(
    program,
    "emulate",
    "Run a simulated camera, which sends a moving gradient, behind a lossy link.",
    "emulate --loss 1%",
    "emulate 127.0.0.1:4000 --preset bursts",
  ))
    .argument("[address]", "where it listens; port 0 picks a free one", "127.0.0.1:3956")
    .option("--discoverable", "also answer broadcasts, by listening on every interface")
    .option("--even-pacing", "send each packet at its own time, not in bursts; takes a whole core")
    .option("--seconds <count>", "stop after this long", numberIn(0, 2_000_000))
    .option("--frames <count>", "frames per acquisition", integerIn(1, 2 ** 53))
    .option("--xml <file>", "serve a vendor's description over plain memory, without a stream")
    .option("--serial <text>", "its serial number")
    .option("--name <text>", "its user-defined name")
    .option("--start-ip <ip>", "report this address until ForceIP, as if in the wrong subnet")
    .option("--extended-ids", "send 64-bit block ids")
    .option("--first-block-id <id>", "the id of its first frame", blockId)
    .action(emulate);
  addTimingFlags(command);
}
