// To be deleted once tools/doctor/ imports host.ts.

import { GigeError } from "../common/errors.ts";
import { ringObstacle } from "./host.ts";

export function openPacketSocket(): number {
  const obstacle = ringObstacle();
  if (obstacle) throw new GigeError("permission", obstacle);
  return -1;
}
