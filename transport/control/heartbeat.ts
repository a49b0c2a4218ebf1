import type { ControlClient, ControlLink } from "./control_client.ts";
import type { GigeError } from "../common/errors.ts";
import { Privilege, Register } from "../protocol/registers.ts";
import { Status } from "../protocol/status.ts";

export type HeartbeatNotice =
  /** Repeated while heartbeats go unanswered. They do not stop. */
  | { type: "silent"; ms: number }
  | { type: "answering" }
  /** The camera answers, but no longer takes us for its controller. */
  | { type: "control-lost" };

export interface HeartbeatOptions {
  timeout: number;
  /** Our control port, if the camera can say who controls it. */
  ownPort: number | undefined;
  notify(notice: HeartbeatNotice): void;
}

/** Keeps control by reading the privilege register. Returns a function that stops it. */
export function startHeartbeat(
  client: ControlClient,
  link: ControlLink,
  { timeout, ownPort, notify }: HeartbeatOptions,
): () => void {
  // A long timeout is for debugging; a lost camera should still be noticed soon.
  const interval = Math.min(timeout / 4, 1000);
  const patience = { timeout: interval / 2, retries: 1 };
  let answeredAt = link.now();
  let silent = false;
  let stopped = false;
  let cancel = link.after(interval, beat);

  async function inControl(): Promise<boolean> {
    const privilege = await client.readRegister(Register.privilege, patience);
    if ((privilege & (Privilege.control | Privilege.exclusive)) === 0) return false;
    if (!silent || ownPort === undefined) return true;
    // The privilege may have lapsed during the silence and gone to another program.
    return (await client.readRegister(Register.controllerPort, patience) & 0xFFFF) === ownPort;
  }

  async function beat(): Promise<void> {
    const held = await inControl().catch((error: GigeError) =>
      // A camera that is merely busy has still heard us.
      error.code === "timeout" ? undefined : error.status !== Status.accessDenied
    );
    if (stopped) return;
    if (held === false) return notify({ type: "control-lost" });
    if (!held) notify({ type: "silent", ms: link.now() - answeredAt });
    else {
      if (silent) notify({ type: "answering" });
      answeredAt = link.now();
    }
    silent = !held;
    cancel = link.after(held ? interval : 0, beat);
  }

  return () => {
    stopped = true;
    cancel();
  };
}
