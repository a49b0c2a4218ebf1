// Short messages in a corner of the page: results, warnings and errors.

import { byId, create, setTone, type Tone } from "./dom.ts";

const MAX_SHOWN = 3;
/** A message stays this long, and longer for each character that there is to read. */
const SHORTEST_MS = 4000;
const MS_PER_CHARACTER = 60;

export function toast(text: string, tone: Tone = "plain"): void {
  const list = byId("toasts");
  const dismiss = create("button", { className: "quiet", ariaLabel: "Dismiss" }, "✕");
  const item = create("div", { className: "toast" }, create("p", {}, text), dismiss);
  dismiss.onclick = () => item.remove();
  setTone(item, tone);
  [...list.children].find((shown) => shown.firstChild?.textContent === text)?.remove();
  list.append(item);
  if (list.children.length > MAX_SHOWN) list.firstChild!.remove();
  setTimeout(() => item.remove(), SHORTEST_MS + MS_PER_CHARACTER * text.length);
}

/** Waits for what the user asked for, and shows its error if it fails. */
export async function reportingErrors(work: Promise<unknown>): Promise<void> {
  await work.catch((error: Error) => toast(error.message, "bad"));
}

/** Makes a button run `work`. It cannot be pressed again until that has ended. */
export function onPress(button: HTMLButtonElement, work: () => Promise<unknown>): void {
  button.onclick = async () => {
    if (button.ariaBusy) return;
    button.ariaBusy = "true";
    await reportingErrors(work());
    button.ariaBusy = null;
  };
}
