// Judges a host's facts. Each problem comes with the command that mends it.

import { formatIp, isLoopback, sameSubnet } from "../../transport/protocol/address.ts";
import type { Finding, Severity } from "../output/finding.ts";
import { count } from "../output/terminal.ts";
import type { CameraFacts, HostFacts, InterfaceFacts } from "./host_facts.ts";

const GOOD_QUEUE = 4 << 20;
const ADVISED_QUEUE = 32 << 20;
const RAISE_QUEUE = `sudo sysctl -w net.core.rmem_max=${ADVISED_QUEUE}`;
const ORDER: Severity[] = ["error", "warning", "info"];

function finding(
  severity: Severity,
  code: string,
  message: string,
  fact: string,
  next: string,
): Finding {
  return { code, severity, message, evidence: [fact], next };
}

/** With a camera, the interface that leads to it; otherwise every one that could. */
export function relevantInterfaces({ interfaces, camera }: HostFacts): InterfaceFacts[] {
  return interfaces.filter(({ ip }) => camera ? ip === camera.localIp : !isLoopback(ip));
}

function* checkHost(facts: HostFacts): Generator<Finding> {
  const { rmemMax, udpBufferErrors, socketObstacle, ringObstacle } = facts;
  if (rmemMax === undefined) {
    const next = facts.linux ? "sysctl net.core.rmem_max" : "Check the adapter's settings by hand.";
    const message = "The kernel's limits and counters could not be read, so they were not checked.";
    yield finding("info", "not-checked", message, "/proc/sys is not readable", next);
  } else if (rmemMax < GOOD_QUEUE) {
    const ms = (rmemMax / 125_000).toFixed(1);
    const message =
      `The socket buffer is capped at about ${ms} ms of a gigabit stream; a longer pause loses packets.`;
    yield finding(
      "warning",
      "socket-buffer",
      message,
      `net.core.rmem_max = ${count(rmemMax)}`,
      RAISE_QUEUE,
    );
  }
  if (udpBufferErrors) {
    const message =
      "UDP sockets on this host have overflowed since it started. They may not have been a camera's.";
    const next = `If the count grows while you grab: ${RAISE_QUEUE}`;
    yield finding("info", "udp-drops", message, `RcvbufErrors = ${count(udpBufferErrors)}`, next);
  }
  if (socketObstacle) {
    const message = "Only the portable back end can run, and it drops packets at gigabit rate.";
    const next = facts.linux
      ? "Run Deno with --allow-ffi."
      : "Raise the inter-packet delay, or use Linux.";
    yield finding("warning", "slow-backend", message, `socket: ${socketObstacle}`, next);
  } else if (ringObstacle) {
    const message = "The optional ring back end, which takes the least CPU, cannot run.";
    yield finding("info", "no-ring", message, "the socket back end works", ringObstacle);
  }
}

function* checkInterface(
  port: InterfaceFacts,
  camera: CameraFacts | undefined,
): Generator<Finding> {
  const { name, mtu, speedMbps, rpFilter, overruns, errors } = port;
  if (speedMbps !== undefined && speedMbps < 1000) {
    const message = `${name} runs below gigabit speed, which often means a bad cable or port.`;
    const next = `Try another cable, then: sudo ethtool -s ${name} autoneg on`;
    yield finding("warning", "link-speed", message, `${speedMbps} Mbit/s`, next);
  }
  if (rpFilter && (!camera || camera.error)) {
    const message =
      `On ${name}, the kernel may drop answers from a camera in another subnet, so discovery would miss it.`;
    const scopes = ["all", name.replaceAll(".", "/")];
    const next = `sudo sysctl -w ${
      scopes.map((scope) => `net.ipv4.conf.${scope}.rp_filter=0`).join(" ")
    }`;
    yield finding(
      camera ? "warning" : "info",
      "rp-filter",
      message,
      `rp_filter = ${rpFilter}`,
      next,
    );
  }
  if (overruns) {
    const message = `${name} has dropped packets for want of room in its ring.`;
    const next = `sudo ethtool -G ${name} rx 4096`;
    yield finding("warning", "nic-drops", message, `${count(overruns)} since it came up`, next);
  }
  if (errors) {
    const message =
      `${name} has received damaged packets, which points to the cable or to interference.`;
    const next = `Try another cable, and watch: ip -s -s link show ${name}`;
    yield finding("warning", "nic-errors", message, `${count(errors)} since it came up`, next);
  }
  if (mtu === undefined || !camera?.packetSize) return;
  if (camera.packetSize > mtu) {
    const message = "The camera's packets are larger than the interface takes.";
    const fact = `packet size ${camera.packetSize}, MTU of ${name} ${mtu}`;
    const next =
      `sudo ip link set ${name} mtu ${camera.packetSize}, or grab with --packet-size auto`;
    yield finding("error", "mtu-mismatch", message, fact, next);
  }
}

function* checkCamera(camera: CameraFacts, port: InterfaceFacts | undefined): Generator<Finding> {
  const ip = formatIp(camera.ip);
  const masks = [port?.mask ?? 0, camera.subnetMask ?? 0];
  if (!port || masks.some((mask) => !sameSubnet(port.ip, camera.ip, mask))) {
    const fact = port
      ? `the way to it is through ${formatIp(port.ip)} on ${port.name}`
      : "no route leads to it";
    const neighbour = formatIp(camera.ip & ~255 | ((camera.ip & 255) === 1 ? 2 : 1));
    const next = `sudo ip addr add ${neighbour}/24 dev ${port?.name ?? "INTERFACE"}, or move the ` +
      `camera: gigerx forceip ${camera.mac ?? "MAC"} ADDRESS`;
    const message = `The camera at ${ip} and this host are not in one subnet.`;
    yield finding(camera.error ? "error" : "warning", "wrong-subnet", message, fact, next);
  }
  if (camera.error) {
    yield finding(
      "error",
      "no-camera",
      `The camera at ${ip} could not be read.`,
      camera.error,
      "gigerx discover",
    );
  }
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

/** The worst first. */
export function checkFacts(facts: HostFacts): Finding[] {
  const ports = relevantInterfaces(facts);
  return [
    ...facts.camera ? checkCamera(facts.camera, ports[0]) : [],
    ...ports.flatMap((port) => [...checkInterface(port, facts.camera)]),
    ...checkHost(facts),
  ].sort((a, b) => ORDER.indexOf(a.severity) - ORDER.indexOf(b.severity));
}
