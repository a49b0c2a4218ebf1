// Why a camera that was asked for by name, or as the only one, was not found or cannot be reached.

import { abortable } from "../../transport/common/abort.ts";
import { CameraNotFound, CameraOutOfReach } from "../../transport/control/camera_choice.ts";
import { hostPorts } from "../../transport/network/ports.ts";
import { withCauses } from "./investigation.ts";
import { surveyNetwork, whyNoneFound, wrongSubnet } from "./no_answer.ts";

/** For `catch`: throws the error of a search for a camera, with the causes that can be found. */
export async function rethrowWithSearchCauses(
  error: unknown,
  signal?: AbortSignal,
): Promise<never> {
  if (error instanceof CameraOutOfReach) {
    throw withCauses(error, [wrongSubnet(error.camera, hostPorts())]);
  }
  if (!(error instanceof CameraNotFound) || error.found.length > 0) throw error;
  const survey = await abortable(surveyNetwork(), signal);
  const late = { code: "late", message: "A camera has answered since.", next: "Try again." };
  throw withCauses(error, survey.cameras.length > 0 ? [late] : whyNoneFound(survey));
}
