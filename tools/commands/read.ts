import { GigeError } from "../../mod.ts";
import { checkWritable, writeOutput } from "../output/output_file.ts";
import { many, print, printJson } from "../output/terminal.ts";
import { addCameraAndWords, cameraAndLast } from "./shared/camera_argument.ts";
import { addCameraFlags, type CameraFlags, openCamera } from "./shared/camera_flags.ts";
import { addCommand, type Command, integerIn } from "./shared/command.ts";
import { dumpLines, parseRegisterAddress, parseWord, registerLine } from "./shared/raw_access.ts";

type Flags = CameraFlags & { bytes?: number; out?: string; force?: boolean; json?: boolean };

async function readRegister(name: string | undefined, at: string, flags: Flags): Promise<void> {
  if (flags.out !== undefined) {
    throw new GigeError("bad-parameter", "--out saves memory. Give its length with --bytes.");
  }
  const address = parseRegisterAddress(at);
  await using camera = await openCamera(name, flags, { accessMode: "Monitor" });
  const value = await camera.readRegister(address);
  if (flags.json) printJson({ address, value });
  else print(registerLine(address, value));
}

async function read(words: string[], flags: Flags): Promise<void> {
  const [name, at] = cameraAndLast(words, "register's address");
  const { bytes: length, out: file } = flags;
  if (length === undefined) return await readRegister(name, at, flags);
  const address = parseWord(at, "address");
  if (file !== undefined) checkWritable(file, flags.force);
  await using camera = await openCamera(name, flags, { accessMode: "Monitor" });
  const bytes = await camera.readMemory(address, length);
  if (file !== undefined) writeOutput(file, bytes, flags.force);
  if (flags.json) printJson({ address, length, ...file ? { file } : { hex: bytes.toHex() } });
  else if (file === undefined) { for (const line of dumpLines(address, bytes)) print(line); }
  else if (file !== "/dev/stdout") print(`Saved ${many(length, "byte")} to ${file}.`);
}

export function registerRead(program: Command): void {
  const command = addCommand(
    program,
    "read",
    "Read a raw 32-bit register, or with --bytes a range of the camera's memory.",
    "read 192.0.2.10 0x938",
    "read 192.0.2.10 0x200 --bytes 64",
  )
    .option("--bytes <count>", "read this much memory", integerIn(1, 256 << 20))
    .option("--out <file>", "save the memory here")
    .option("--force", "overwrite the file if it exists");
  addCameraFlags(addCameraAndWords(command, "<address>")).action(read);
}
