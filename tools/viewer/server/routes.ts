// Answers the requests that have passed the access checks.
//
// The server never sends anything unasked. A page asks for its next picture when it has drawn the
// last one, so nothing can pile up for a page that is slow, hidden or closed.

import { MAX_PFS_BYTES } from "../../../receiver/settings/pfs.ts";
import { toGigeError } from "../../../transport/common/errors.ts";
import type { CameraChoice } from "../camera/camera_choice.ts";
import { loadPfs } from "../camera/feature_writing.ts";
import { type Actions, PICTURE_HEADER } from "../shared/messages.ts";
import { type ActionHandlers, actionsFor } from "./actions.ts";
import { downloadSettings, downloadSnapshot } from "./downloads.ts";
import type { PageFile } from "./page_files.ts";
import { Fields, readBody } from "./request_body.ts";

/** A browser has six connections to a server, so a wait for a frame must not hold one for long. */
const PICTURE_WAIT_MS = 250;

export class Routes {
  readonly #choice: CameraChoice;
  readonly #files: Map<string, PageFile>;
  readonly #actions: ActionHandlers;

  constructor(choice: CameraChoice, files: Map<string, PageFile>) {
    this.#choice = choice;
    this.#files = files;
    this.#actions = actionsFor(choice);
  }

  /** `path` is what follows the token. A failure becomes JSON with a message for the user. */
  async answer(request: Request, path: string): Promise<Response> {
    try {
      const response = request.method === "POST"
        ? await this.#post(request, path)
        : request.method === "GET" && await this.#get(request, path);
      return response || Response.json({ message: "There is no such page." }, { status: 404 });
    } catch (thrown) {
      const { code, message } = toGigeError(thrown);
      return Response.json({ code, message }, { status: code === "bad-parameter" ? 400 : 409 });
    }
  }

  async #get(request: Request, path: string): Promise<Response | undefined> {
    if (path === "picture") {
      const after = Number(new URL(request.url).searchParams.get("after")) || 0;
      const picture = await this.#choice.session.newest.after(after, PICTURE_WAIT_MS);
      if (!picture) return new Response(null, { status: 204 });
      const headers = { [PICTURE_HEADER]: JSON.stringify(picture.facts) };
      return new Response(picture.data, { headers });
    }
    const file = this.#files.get(path);
    return file && new Response(file.text, { headers: { "content-type": file.contentType } });
  }

  async #post(request: Request, path: string): Promise<Response | undefined> {
    if (path === "snapshot") return await downloadSnapshot(this.#choice.session);
    if (path === "savePfs") return await downloadSettings(this.#choice.session);
    if (path === "loadPfs") {
      const file = await readBody(request, MAX_PFS_BYTES);
      return Response.json(await loadPfs(this.#choice.session, file));
    }
    if (!Object.hasOwn(this.#actions, path)) return undefined;
    const action = this.#actions[path as keyof Actions];
    return Response.json(await action(await Fields.of(request)) ?? null);
  }
}
