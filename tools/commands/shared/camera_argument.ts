// Commands whose first argument, the camera, may be left out although others follow it.

import { type Camera, GigeError } from "../../../mod.ts";
import { CameraNotFound } from "../../../transport/control/camera_choice.ts";
import { isAddress } from "../../../transport/network/resolve.ts";
import { tryParseMac } from "../../../transport/protocol/address.ts";
import type { Command } from "./command.ts";
import { addHelpNote } from "./help.ts";

export const CAMERA_HELP = "its address, serial number, name or MAC (default: the only one found)";

const FEATURE_NAME = /^[A-Za-z_]\w*$/;

/** Declares `[camera] <rest>`. The action gets all the words as one list. */
export function addCameraAndWords(command: Command, rest: string): Command {
  command.usage(`[options] [camera] ${rest}`).argument("<arguments...>");
  return addHelpNote(command, `The camera is ${CAMERA_HELP}.`);
}

function refuseLoneCamera(word: string, missing: string): void {
  if (!isAddress(word) && !(word.includes(":") && tryParseMac(word))) return;
  throw new GigeError("bad-parameter", `The ${missing} is missing after ${word}. See --help.`);
}

/** Splits `[camera] <last>`. `what` names the last argument in errors. */
export function cameraAndLast(words: string[], what: string): [string | undefined, string] {
  if (words.length === 2) return [words[0], words[1]];
  if (words.length > 2) {
    const message = `There are too many arguments. Give a camera and one ${what}, or only that.`;
    throw new GigeError("bad-parameter", message);
  }
  refuseLoneCamera(words[0], what);
  return [undefined, words[0]];
}

/**
 * Opens the camera of `[camera] <feature...>`, and returns the words about features. A first word
 * such as "Width" is a feature only if no host or camera is called so, and the only camera has it.
 */
export async function openCameraBeforeFeatures(
  words: string[],
  open: (camera: string | undefined) => Promise<Camera>,
): Promise<[Camera, string[]]> {
  const [first, ...rest] = words;
  if (first.includes("=")) return [await open(undefined), words];
  if (rest.length === 0) {
    refuseLoneCamera(first, "feature");
    return [await open(undefined), words];
  }
  try {
    return [await open(first), rest];
  } catch (error) {
    if (!(error instanceof CameraNotFound && FEATURE_NAME.test(first))) throw error;
    if (error.found.length !== 1) throw error;
    const [only] = error.found;
    const camera = await open(only.reachable ? only.address : only.mac);
    if (camera.has(first)) return [camera, words];
    await camera.close();
    throw new GigeError(error.code, `${error.message} That camera has no feature ${first} either.`);
  }
}
