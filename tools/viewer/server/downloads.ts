// The files that the page hands to the browser to save.

import { GigeError } from "../../../transport/common/errors.ts";
import { encodePngInWorker } from "../../recording/png_snapshot.ts";
import { fileStem } from "../camera/file_names.ts";
import type { Session } from "../camera/session.ts";

function download(name: string, contentType: string, body: BodyInit): Response {
  const disposition = `attachment; filename="${name}"`;
  return new Response(body, {
    headers: { "content-type": contentType, "content-disposition": disposition },
  });
}

/** The newest whole frame as a PNG, with the camera's own samples. */
export async function downloadSnapshot({ newest, camera }: Session): Promise<Response> {
  const picture = await newest.after(0, 0);
  if (!picture?.facts.width) {
    throw new GigeError("unsupported", "No whole image has arrived yet. Wait for one.");
  }
  const png = await encodePngInWorker({ ...picture.facts, data: picture.data });
  const name = `${fileStem(camera.info)}-block-${picture.facts.blockId}.png`;
  return download(name, "image/png", png.slice());
}

export async function downloadSettings(session: Session): Promise<Response> {
  const { camera } = session;
  // A running acquisition locks features and selectors, which the file would then leave out.
  const text = await session.whileStopped(() => camera.saveFeatures());
  return download(`${fileStem(camera.info)}.pfs`, "text/plain; charset=utf-8", text);
}
