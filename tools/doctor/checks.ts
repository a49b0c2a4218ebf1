// This folder is `gigerx doctor`. host_facts.ts and camera_facts.ts read the facts, and this file
// judges them, with receiver/investigation/ for why a camera is silent. It runs on the main thread
// and changes nothing. A camera that answers is never given advice that would change its route.

import type { Cause } from "../../receiver/investigation/investigation.ts";
import {
  portFault,
  portsSharingSubnets,
  sharedSubnet,
  whyNoneFound,
  wrongSubnet,
} from "../../receiver/investigation/no_answer.ts";
import { hostAdvice } from "../../transport/common/system_advice.ts";
import { STANDARD_PACKET_SIZE } from "../../transport/control/packet_size.ts";
import { subnetHolds } from "../../transport/network/interfaces.ts";
import { formatIp, isLoopback } from "../../transport/protocol/address.ts";
import type { Finding, Severity } from "../output/finding.ts";
import { count } from "../output/terminal.ts";
import type { CameraFacts } from "./camera_facts.ts";
import { ADVISED_QUEUE, type HostFacts, type InterfaceFacts } from "./host_facts.ts";
import { checkOtherSystem, GOOD_QUEUE } from "./system_checks.ts";

const ORDER: Severity[] = ["error", "warning", "info"];
/** Most hosts have a spare port that is off or unplugged. */
const USUAL_CAUSES = ["port-down", "no-link", "rp-filter"];

function finding(
  severity: Severity,
  code: string,
  message: string,
  fact: string,
  next: string,
): Finding {
  return { code, severity, message, evidence: [fact], next };
}

function fromCause(severity: Severity, { code, message, next }: Cause, fact: string): Finding {
  return finding(severity, code, message, fact, next);
}

/** Every interface but the loopback, unless the camera is there. The camera's comes first. */
export function relevantInterfaces({ interfaces, camera }: HostFacts): InterfaceFacts[] {
  return [
    ...interfaces.filter(({ ip }) => ip === camera?.localIp),
    ...interfaces.filter(({ ip }) => ip !== camera?.localIp && !isLoopback(ip)),
  ];
}

function* checkHost(facts: HostFacts, adapters: InterfaceFacts[]): Generator<Finding> {
  const { rmemMax, udpBufferErrors, socketObstacle, ringObstacle } = facts;
  const raiseQueue = hostAdvice().raiseSocketBuffer(ADVISED_QUEUE);
  if (!facts.linux) yield* checkOtherSystem(facts, adapters);
  else if (rmemMax === undefined) {
    const message = "The kernel's limits and counters could not be read, so they were not checked.";
    yield finding(
      "info",
      "not-checked",
      message,
      "/proc/sys is not readable",
      hostAdvice().showSocketDrops(),
    );
  } else if (rmemMax < GOOD_QUEUE) {
    const ms = (rmemMax / 125_000).toFixed(1);
    const message =
      `The socket buffer is capped at about ${ms} ms of a gigabit stream; a longer pause loses packets.`;
    yield finding(
      "warning",
      "socket-buffer",
      message,
      `net.core.rmem_max = ${count(rmemMax)}`,
      raiseQueue,
    );
  }
  if (udpBufferErrors) {
    const message =
      "UDP sockets on this host have overflowed since it started. They may not have been a camera's.";
    const next = `If the count grows while you grab, allow a larger buffer. ${raiseQueue}`;
    yield finding("info", "udp-drops", message, `RcvbufErrors = ${count(udpBufferErrors)}`, next);
  }
  if (socketObstacle) {
    const message = "Only the portable back end can run, and it drops packets at gigabit rate.";
    const next = socketObstacle.includes("did not load")
      ? "Raise the inter-packet delay."
      : "Run Deno with --allow-ffi, or raise the inter-packet delay.";
    yield finding("warning", "slow-backend", message, `socket: ${socketObstacle}`, next);
  } else if (ringObstacle && facts.linux) {
    const message = "The optional ring back end, which takes the least CPU, cannot run.";
    yield finding("info", "no-ring", message, "the socket back end works", ringObstacle);
  }
}

/** `severity` is "info" for an interface that is known not to be the camera's. */
function* checkInterface(port: InterfaceFacts, severity: Severity): Generator<Finding> {
  const { name, speedMbps, overruns, errors } = port;
  const advice = hostAdvice();
  if (speedMbps !== undefined && speedMbps < 1000) {
    const message = `${name} runs below gigabit speed, which often means a bad cable or port.`;
    const next = `Try another cable. ${advice.negotiateSpeed(name)}`;
    yield finding(severity, "link-speed", message, `${speedMbps} Mbit/s`, next);
  }
  if (overruns) {
    // Only Linux counts these apart from packets that were discarded for other reasons.
    const message = Deno.build.os === "linux"
      ? `${name} has dropped packets because its receive ring was full.`
      : `${name} has discarded packets. If their count grows while you grab, its buffers are full.`;
    const next = advice.enlargeAdapterRing(name);
    yield finding(severity, "nic-drops", message, `${count(overruns)} since it came up`, next);
  }
  if (errors) {
    const message =
      `${name} has received damaged packets, which points to the cable or to interference.`;
    const next = `Try another cable. ${advice.showAdapterErrors(name)}`;
    yield finding(severity, "nic-errors", message, `${count(errors)} since it came up`, next);
  }
}

function* checkRoute(camera: CameraFacts, port: InterfaceFacts): Generator<Finding> {
  const ip = formatIp(camera.ip);
  const fact = `it answers through ${formatIp(port.ip)} on ${port.name}`;
  if (camera.misroutedThrough) {
    const message = `The camera at ${ip} is on ${port.name}, but the system routes its address ` +
      `through ${camera.misroutedThrough}. gigerx copes with that; other programs may not.`;
    yield finding("info", "wrong-port", message, fact, hostAdvice().addRoute(ip, port.name));
  } else if (!subnetHolds(port, camera.ip)) {
    const message =
      `The camera at ${ip} is reached through a router, which broadcasts do not cross.`;
    yield finding("info", "routed", message, fact, "Nothing: just open it by its address.");
  }
  const { packetSize = 0 } = camera;
  if (port.mtu !== undefined && packetSize > port.mtu) {
    const message = "The camera's packets are larger than the interface takes.";
    const fact = `packet size ${packetSize}, MTU of ${port.name} ${port.mtu}`;
    const next = `${
      hostAdvice().raiseMtu(packetSize, port.name)
    } Or let "gigerx grab" lower the size.`;
    yield finding("error", "mtu-mismatch", message, fact, next);
  } else if (packetSize > STANDARD_PACKET_SIZE && !isLoopback(port.ip)) {
    const message = "Whether every switch on the way carries the camera's jumbo packets was not " +
      "checked, since test packets take control of the camera.";
    const next = `"gigerx grab ${ip} --frames 1" tests the size, and lowers it if need be.`;
    yield finding("info", "jumbo-not-checked", message, `packet size ${packetSize}`, next);
  }
}

function* checkCamera(camera: CameraFacts, port: InterfaceFacts | undefined): Generator<Finding> {
  const ip = formatIp(camera.ip);
  if (camera.failure) {
    const { message, causes } = camera.failure;
    for (const [index, cause] of causes.entries()) {
      yield fromCause(index === 0 ? "error" : "warning", cause, `no answer from ${ip}`);
    }
    const headline = `The camera at ${ip} could not be read.`;
    yield finding("error", "no-camera", headline, message, "gigerx discover");
  }
  if (port) yield* checkRoute(camera, port);
  for (const cause of camera.delays ?? []) yield fromCause("info", cause, "the camera's settings");
  if (camera.speedMbps !== undefined && camera.speedMbps < 1000) {
    const message = "The camera's own link runs below gigabit speed.";
    const next = "Try another cable or switch port for the camera.";
    yield finding("warning", "link-speed", message, `${camera.speedMbps} Mbit/s`, next);
  }
  if (camera.resends === false) {
    const message = "This camera cannot resend, so each lost packet costs a frame.";
    const next = "Give it a link of its own, and raise the inter-packet delay if frames fail.";
    yield finding("info", "no-resend", message, "it lacks the PACKETRESEND capability", next);
  }
}

/** Without an address: the cameras that a broadcast found, and the ports on which it found none. */
function* checkPorts({ survey, ports }: HostFacts): Generator<Finding> {
  if (!survey) return;
  const { cameras } = survey;
  if (cameras.length === 0) {
    for (const cause of whyNoneFound(survey)) {
      const fact = "no camera answered a broadcast";
      yield cause.code === "unknown"
        ? finding("warning", "no-camera", `No camera answered. ${cause.message}`, fact, cause.next)
        : fromCause(USUAL_CAUSES.includes(cause.code) ? "info" : "warning", cause, fact);
    }
    return;
  }
  for (const camera of cameras.filter(({ reachable }) => !reachable)) {
    yield fromCause("error", wrongSubnet(camera, ports), `${camera.model}, MAC ${camera.mac}`);
  }
  const idle = ports.filter(({ name }) => !cameras.some((camera) => camera.interface === name));
  const fact = "no camera answered on that port";
  for (const port of idle) {
    const fault = portFault(port, ports);
    if (fault) yield fromCause("info", fault, fact);
  }
  const sharing = portsSharingSubnets(ports);
  const filtered = sharing.filter((port) => idle.includes(port) && port.rpFilter);
  if (filtered.length > 0) yield fromCause("info", sharedSubnet(sharing, filtered), fact);
}

/** The worst first. */
export function checkFacts(facts: HostFacts): Finding[] {
  const { camera } = facts;
  const interfaces = relevantInterfaces(facts);
  const cameraPort = interfaces.find(({ ip }) => ip === camera?.localIp);
  return [
    ...camera ? checkCamera(camera, cameraPort) : checkPorts(facts),
    ...interfaces.flatMap((port) => [
      ...checkInterface(port, cameraPort && port !== cameraPort ? "info" : "warning"),
    ]),
    ...checkHost(facts, cameraPort ? [cameraPort] : interfaces),
  ].sort((a, b) => ORDER.indexOf(a.severity) - ORDER.indexOf(b.severity));
}
