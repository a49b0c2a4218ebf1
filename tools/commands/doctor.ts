import { formatIp } from "../../transport/protocol/address.ts";
import { checkFacts, relevantInterfaces } from "../doctor/checks.ts";
import { gatherFacts } from "../doctor/host_facts.ts";
import { findingLines } from "../output/finding.ts";
import { count, print, printJson } from "../output/terminal.ts";
import { addCommand, type Command } from "./shared/command.ts";

async function doctor(address: string | undefined, flags: { json?: boolean }): Promise<void> {
  const facts = await gatherFacts(address);
  const findings = checkFacts(facts);
  const { rmemMax, udpBufferErrors, camera } = facts;
  const backends = [!facts.socketObstacle && "socket", !facts.ringObstacle && "ring", "portable"]
    .filter(Boolean);
  const interfaces = relevantInterfaces(facts)
    .map((port) => ({ ...port, ip: formatIp(port.ip), mask: formatIp(port.mask) }));
  const ports = facts.ports.map(({ name, state, addresses }) => (
    { name, state, addresses: addresses.map(({ ip }) => formatIp(ip)) }
  ));
  const cameras = facts.survey?.cameras;
  if (flags.json) {
    const seen = camera?.name && { name: camera.name, packetSize: camera.packetSize };
    return printJson({
      version: 1,
      findings,
      backends,
      rmemMax,
      udpBufferErrors,
      interfaces,
      ports,
      camera: seen,
      cameras,
    });
  }
  const known = (value: number | undefined): string =>
    value === undefined ? "unknown" : count(value);
  print(
    ...findings.flatMap((finding) => [...findingLines(finding), ""]),
    ...[
      ["back ends", backends.join(", ")],
      facts.linux
        ? ["socket buffer cap", `${known(rmemMax)} bytes`]
        : ["socket buffer", `${known(facts.socketBuffer)} bytes granted`],
      ...interfaces.map(({ name, ip, mtu, speedMbps, overruns }) => [
        name,
        `${ip}, MTU ${mtu ?? "unknown"}, ${speedMbps ? `${speedMbps} Mbit/s` : "speed unknown"}, ` +
        `${known(overruns)} overruns`,
      ]),
      ...ports.filter(({ addresses }) => addresses.length === 0)
        .map(({ name, state }) => [name, `no IPv4 address, ${state ?? "state unknown"}`]),
      ...(cameras ?? []).map((
        found,
      ) => ["camera", `${found.model} at ${found.address} on ${found.interface}`]),
      ...camera?.name ? [["camera", `${camera.name}, ${camera.packetSize}-byte packets`]] : [],
    ].map(([what, state]) => `${what.padEnd(18)} ${state}`),
  );
  if (findings.every(({ severity }) => severity === "info")) print("", "No problem found.");
}

export function registerDoctor(program: Command): void {
  addCommand(
    program,
    "doctor [camera]",
    "Check this host's ports, and the way to a camera. Changes nothing.",
    "doctor",
    "doctor 192.0.2.10",
  ).action(doctor);
}
