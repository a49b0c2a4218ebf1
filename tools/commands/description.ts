import { withCauses } from "../../receiver/investigation/investigation.ts";
import { whyNoAnswer } from "../../receiver/investigation/no_answer.ts";
import { rethrowWithSearchCauses } from "../../receiver/investigation/no_camera.ts";
import { cameraSettings } from "../../receiver/settings/options.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { ControlSession } from "../../transport/control/control_session.ts";
import { reachCamera } from "../../transport/control/discovery.ts";
import { locateDescription } from "../../transport/genicam/description.ts";
import { isZip, unzipDescription } from "../../transport/genicam/zip.ts";
import { checkWritable, writeOutput } from "../output/output_file.ts";
import { count, print, printJson } from "../output/terminal.ts";
import { addCameraAndWords, cameraAndLast } from "./shared/camera_argument.ts";
import { addCommand, type Command } from "./shared/command.ts";

/** Not through `Camera.open`, which fails on the faulty descriptions that are most worth saving. */
async function download(camera: string | undefined): Promise<{ url: string; bytes: Uint8Array }> {
  const endpoint = await reachCamera(camera).catch(rethrowWithSearchCauses);
  const session = await ControlSession.open(endpoint, cameraSettings({ accessMode: "Monitor" }));
  try {
    await session.identify().catch(async (error: GigeError) => {
      throw error.code === "timeout" ? withCauses(error, await whyNoAnswer(endpoint.ip)) : error;
    });
    return await locateDescription(session.client);
  } finally {
    await session.closeSocket();
  }
}

async function save(words: string[], flags: { force?: boolean; json?: boolean }): Promise<void> {
  const [camera, file] = cameraAndLast(words, "file");
  checkWritable(file, flags.force);
  const { url, bytes } = await download(camera);
  const wantsZip = /\.zip$/i.test(file);
  if (wantsZip && !isZip(bytes)) {
    const message = "This camera stores its description unzipped. Give a name that ends in .xml.";
    throw new GigeError("bad-parameter", message);
  }
  const content = isZip(bytes) && !wantsZip ? unzipDescription(bytes) : bytes;
  writeOutput(file, content, flags.force);
  if (flags.json) printJson({ file, bytes: content.length, url });
  else if (file !== "/dev/stdout") print(`Saved ${count(content.length)} bytes to ${file}.`);
}

export function registerDescription(program: Command): void {
  const command = addCommand(
    program,
    "description",
    "Save a camera's GenICam description as XML, or to a .zip name as the camera stores it.",
    "description 192.0.2.10 camera.xml",
  ).option("--force", "overwrite the file if it exists");
  addCameraAndWords(command, "<file>").action(save);
}
