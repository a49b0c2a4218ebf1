// The page's requests to the server. Their paths are relative, so each carries the token.

import type { ActionRequest, ActionResult, Actions } from "../shared/messages.ts";
import { create } from "./dom.ts";

const GONE = 'The viewer does not answer. Run "gigerx view" again, and open its new address.';

/** Throws an error whose message is for the user. */
export async function post(path: string, body?: BodyInit): Promise<Response> {
  const response = await fetch(path, { method: "POST", body }).catch(() => undefined);
  if (response?.ok) return response;
  // A refusal means that another viewer, with another token, has taken the port.
  throw new Error(!response || response.status === 403 ? GONE : (await response.json()).message);
}

export async function call<Name extends keyof Actions>(
  name: Name,
  request: ActionRequest<Name> | Record<string, never> = {},
): Promise<ActionResult<Name>> {
  return await (await post(name, JSON.stringify(request))).json();
}

/** Has the browser save the answer, under the name that the server gives it. */
export async function download(path: string): Promise<void> {
  const response = await post(path);
  const [, name] = response.headers.get("content-disposition")!.split('"');
  const href = URL.createObjectURL(await response.blob());
  create("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
