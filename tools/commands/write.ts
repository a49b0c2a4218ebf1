import { type Camera, GigeError } from "../../mod.ts";
import { hex } from "../../transport/common/bytes.ts";
import { quoted } from "../../transport/common/text.ts";
import { ignoreRefusal } from "../../transport/control/refusals.ts";
import { many, print, printJson } from "../output/terminal.ts";
import { addCameraAndWords } from "./shared/camera_argument.ts";
import { addCameraFlags, type CameraFlags, openCamera } from "./shared/camera_flags.ts";
import { addCommand, type Command } from "./shared/command.ts";
import { readInput, splitAssignment } from "./shared/feature_io.ts";
import { parseRegisterAddress, parseWord } from "./shared/raw_access.ts";

type Flags = CameraFlags & { memory?: boolean; readBack: boolean; json?: boolean };

interface Write {
  address: number;
  value: number | Uint8Array;
}

interface Outcome {
  address: number;
  /** Of a register. */
  value?: number;
  readBack?: number;
  /** Of memory. */
  length?: number;
  /** Absent if it was not read back, or the camera refused that. */
  matches?: boolean;
}

const MAX_FILE_BYTES = 64 << 20;

function parseBytes(text: string): Uint8Array {
  const bytes = text.startsWith("@")
    ? readInput(text.slice(1), MAX_FILE_BYTES)
    : Uint8Array.fromHex(/^(?:0x)?((?:[\da-f]{2})+)$/i.exec(text)?.[1] ?? "");
  if (bytes.length > 0 && bytes.length <= MAX_FILE_BYTES) return bytes;
  throw new GigeError(
    "bad-parameter",
    `${quoted(text)} is not 1 byte to 64 MiB. Give two hex digits for each byte, or @FILE.`,
  );
}

function parseWrite(word: string, memory: boolean | undefined): Write {
  const { name, value } = splitAssignment(word);
  if (value === undefined) {
    throw new GigeError("bad-parameter", `${quoted(word)} is no write. Write ADDRESS=VALUE.`);
  }
  return memory
    ? { address: parseWord(name, "address"), value: parseBytes(value) }
    : { address: parseRegisterAddress(name), value: parseWord(value, "register value") };
}

async function apply(camera: Camera, { address, value }: Write, check: boolean): Promise<Outcome> {
  if (typeof value === "number") {
    await camera.writeRegister(address, value);
    const readBack = check ? await camera.readRegister(address).catch(ignoreRefusal) : undefined;
    return {
      address,
      value,
      readBack,
      matches: readBack === undefined ? undefined : readBack === value,
    };
  }
  await camera.writeMemory(address, value);
  const { length } = value;
  const stored = check ? await camera.readMemory(address, length).catch(ignoreRefusal) : undefined;
  return { address, length, matches: stored?.every((byte, at) => byte === value[at]) };
}

function outcomeLine({ address, value, length, readBack, matches }: Outcome): string {
  const what = value === undefined ? many(length!, "byte") : hex(value, 8);
  const other = readBack === undefined ? "differently" : `as ${hex(readBack, 8)}`;
  const verdict = matches === undefined
    ? "It was not read back"
    : `It reads back ${matches ? "the same" : other}`;
  return `Wrote ${what} to ${hex(address, 8)}. ${verdict}.`;
}

async function write(words: string[], flags: Flags): Promise<void> {
  const name = words.length > 1 && !words[0].includes("=") ? words[0] : undefined;
  // All are parsed first, so that a typing mistake changes nothing.
  const writes = words.slice(name === undefined ? 0 : 1)
    .map((word) => parseWrite(word, flags.memory));
  await using camera = await openCamera(name, flags);
  const done: Outcome[] = [];
  try {
    for (const one of writes) done.push(await apply(camera, one, flags.readBack));
  } finally {
    // After a refusal, the user still needs to know what was written before it.
    if (flags.json) printJson({ writes: done });
    else print(...done.map(outcomeLine));
  }
}

export function registerWrite(program: Command): void {
  const command = addCommand(
    program,
    "write",
    "Write raw 32-bit registers, or with --memory bytes, in the order given, and read them back.",
    "write 192.0.2.10 0xD08=1000",
    "write 192.0.2.10 --memory 0xE8=6c65667400 0x20000=@table.bin",
  )
    .option("--memory", "each value is bytes in hex, or @FILE")
    .option("--no-read-back", "for addresses at which a read has an effect");
  addCameraFlags(addCameraAndWords(command, "<address=value...>")).action(write);
}
