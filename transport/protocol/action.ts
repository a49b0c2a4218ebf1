// The ACTION command, by which one datagram triggers several cameras, at once or at a given time.

import { join64, u32, words } from "../common/bytes.ts";
import { Command, type CommandPacket, encodeCommand, Flag } from "./gvcp.ts";

/** A camera acts if both keys equal its own, and the mask shares a bit with its own. */
export interface ActionKeys {
  deviceKey: number;
  groupKey: number;
  groupMask: number;
}

export interface Action extends ActionKeys {
  /** When to act, by the camera's clock. Absent: at once. */
  ticks?: bigint;
}

/** The command's flag that says that a time follows the keys. */
const SCHEDULED = 0x80;

export function encodeAction(requestId: number, action: Action): Uint8Array {
  const { deviceKey, groupKey, groupMask, ticks } = action;
  const time = ticks === undefined ? [] : [Number(ticks >> 32n), Number(ticks & 0xFFFF_FFFFn)];
  const flags = Flag.ackRequired | (ticks === undefined ? 0 : SCHEDULED);
  const payload = words(deviceKey, groupKey, groupMask, ...time);
  return encodeCommand(Command.action, requestId, payload, flags);
}

export function decodeAction({ flags, payload }: CommandPacket): Action | undefined {
  const scheduled = (flags & SCHEDULED) !== 0;
  if (payload.length !== (scheduled ? 20 : 12)) return undefined;
  const keys = {
    deviceKey: u32(payload, 0),
    groupKey: u32(payload, 4),
    groupMask: u32(payload, 8),
  };
  return scheduled ? { ...keys, ticks: join64(u32(payload, 12), u32(payload, 16)) } : keys;
}
