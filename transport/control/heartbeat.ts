import type { ControlClient, ControlLink } from "./control_client.ts";
import type { GigeError } from "../common/errors.ts";
import { Privilege, Register } from "../protocol/registers.ts";
import { Status } from "../protocol/status.ts";

export type HeartbeatNotice =
  /** No heartbeat was answered for `ms`. Repeated after each further one that goes unanswered. */
  | { type: "silent"; ms: number }
  /** A heartbeat was answered after a silence. */
  | { type: "answering" }
  /** The camera answers, but says that we are not its controller. */
  | { type: "control-lost" };

export interface HeartbeatOptions {
  /** The camera's heartbeat timeout in ms. */
  timeout: number;
  /** The UDP port of our control socket, if the camera can report its controller's port. */
  ownPort: number | undefined;
  notify(notice: HeartbeatNotice): void;
}

/** Keeps control by reading the privilege register. Returns a function that stops it. */
export function startHeartbeat(
  client: ControlClient,
  link: ControlLink,
  { timeout, ownPort, notify }: HeartbeatOptions,
): () => void {
  // People set a timeout of minutes for debugging. A silence should still be noticed soon.
  const interval = Math.min(timeout / 4, 1000);
  const retryPolicy = { timeout: interval / 2, retries: 1 };
  let answeredAt = link.now();
  let silent = false;
  let stopped = false;
  let cancel = link.after(interval, beat);

  async function inControl(): Promise<boolean> {
    const privilege = await client.readRegister(Register.privilege, retryPolicy);
    if ((privilege & (Privilege.control | Privilege.exclusive)) === 0) return false;
    if (!silent || ownPort === undefined) return true;
    // The privilege may have lapsed during the silence and gone to another program.
    return (await client.readRegister(Register.controllerPort, retryPolicy) & 0xFFFF) === ownPort;
  }

  async function beat(): Promise<void> {
    const hasControl = await inControl().catch((error: GigeError) =>
      // Undefined stands for no answer. A refusal such as "busy" still counts as a heartbeat.
      error.code === "timeout" ? undefined : error.status !== Status.accessDenied
    );
    if (stopped) return;
    if (hasControl === false) return notify({ type: "control-lost" });
    if (!hasControl) notify({ type: "silent", ms: link.now() - answeredAt });
    else {
      if (silent) notify({ type: "answering" });
      answeredAt = link.now();
    }
    silent = !hasControl;
    cancel = link.after(hasControl ? interval : 0, beat);
  }

  return () => {
    stopped = true;
    cancel();
  };
}
