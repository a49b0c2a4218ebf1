// This folder is `gigerx view`: a web server on loopback, and the live page that it serves.
//
// - This file: starting and stopping the server.
// - server/: access checks, routes and the page's files. camera/: the open camera, its stream,
//   its features and its link's health. Both run on the main thread, which takes the frames.
// - page/: what runs in the browser. shared/: the messages between the two.

import { GigeError } from "../../transport/common/errors.ts";
import { CameraChoice, type ChoiceOptions } from "./camera/camera_choice.ts";
import { LOOPBACK, newToken, refusalOf, SECURITY_HEADERS } from "./server/access.ts";
import { loadPageFiles } from "./server/page_files.ts";
import { Routes } from "./server/routes.ts";

export interface ViewerOptions extends ChoiceOptions {
  /** The camera to open at once. Without it, the page lets the user choose. */
  address?: string;
  /** By default a free one. */
  port?: number;
}

export interface Viewer extends AsyncDisposable {
  /** The page's address, with the token. */
  url: string;
}

async function respond(request: Request, routes: Routes, refusal?: string): Promise<Response> {
  if (refusal) return new Response(refusal, { status: 403 });
  const [, token, ...rest] = new URL(request.url).pathname.split("/");
  // Without the last slash, the page's relative paths would lose the token.
  if (rest.length === 0) {
    return new Response(null, { status: 307, headers: { location: `/${token}/` } });
  }
  return await routes.answer(request, rest.join("/"));
}

function listen(port: number, token: string, routes: Routes): Deno.HttpServer<Deno.NetAddr> {
  try {
    const server: Deno.HttpServer<Deno.NetAddr> = Deno.serve(
      { hostname: LOOPBACK, port, onListen: () => {} },
      async (request) => {
        const refusal = refusalOf(request, server.addr.port, token);
        const response = await respond(request, routes, refusal);
        for (const [name, value] of Object.entries(SECURITY_HEADERS)) {
          response.headers.set(name, value);
        }
        return response;
      },
    );
    return server;
  } catch (error) {
    const cause = error instanceof Deno.errors.AddrInUse
      ? "another program uses it"
      : error instanceof Deno.errors.PermissionDenied && "this user may not use it";
    if (!cause) throw error;
    throw new GigeError("system", `Cannot listen on port ${port}: ${cause}. Choose another.`);
  }
}

/** Disposing of the viewer finishes a recording, and leaves the camera stopped and free. */
export async function startViewer(options: ViewerOptions): Promise<Viewer> {
  await using undo = new AsyncDisposableStack();
  const choice = new CameraChoice(options);
  const token = newToken();
  const server = listen(options.port ?? 0, token, new Routes(choice, await loadPageFiles()));
  undo.use(choice);
  // Not awaited: a page that has stopped reading its answer would hold this up for ever.
  undo.defer(() => void server.shutdown());
  if (options.address !== undefined) await choice.open(options.address);
  const running = undo.move();
  return {
    url: `http://${LOOPBACK}:${server.addr.port}/${token}/`,
    [Symbol.asyncDispose]: (): Promise<void> => running.disposeAsync(),
  };
}
