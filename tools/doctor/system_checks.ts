// What `doctor` says of Windows and macOS, whose settings are not in files as Linux's are.

import { adviceFor } from "../../transport/common/system_advice.ts";
import type { Finding } from "../output/finding.ts";
import { count } from "../output/terminal.ts";
import { ADVISED_QUEUE, type HostFacts, type InterfaceFacts } from "./host_facts.ts";

/** A socket buffer below this size is worth a warning. */
export const GOOD_QUEUE = 4 << 20;
const JUMBO_MTU = 9000;

/** `adapters` are those that the camera is, or may be, on. */
export function* checkOtherSystem(
  facts: HostFacts,
  adapters: InterfaceFacts[],
): Generator<Finding> {
  const advice = adviceFor(facts.system);
  const { socketBuffer } = facts;
  if (socketBuffer !== undefined && socketBuffer < GOOD_QUEUE) {
    yield {
      code: "socket-buffer",
      severity: "warning",
      message: "The socket buffer is capped, so a short pause of the receiver loses packets.",
      evidence: [`${count(socketBuffer)} bytes granted of ${count(ADVISED_QUEUE)}`],
      next: advice.raiseSocketBuffer(ADVISED_QUEUE),
    };
  }
  const only = adapters.length === 1 ? adapters[0] : undefined;
  yield {
    code: "not-checked",
    severity: "info",
    message: "The firewall's rules were not checked. They matter if no camera is found, or if no " +
      "frame arrives.",
    evidence: ["gigerx cannot read them"],
    next: advice.openFirewall(),
  };
  if (facts.system !== "windows" || adapters.length === 0) return;
  const jumbo = adapters.every(({ mtu = 0 }) => mtu > 1500)
    ? ""
    : ` If the camera and every switch take jumbo packets, also: ${
      advice.raiseMtu(JUMBO_MTU, only?.name)
    }`;
  yield {
    code: "not-checked",
    severity: "info",
    message: "The adapter's driver settings were not checked. They matter if frames fail.",
    evidence: adapters.map(({ name, mtu }) => `${name} has an MTU of ${mtu ?? "unknown size"}`),
    next: advice.enlargeAdapterRing(only?.name) + jumbo,
  };
}
