import assert from "node:assert/strict";
import { describeCauses } from "../../../receiver/investigation/investigation.ts";
import { judgeNoAnswer, whyNoneFound } from "../../../receiver/investigation/no_answer.ts";
import { parseIp } from "../../../transport/protocol/address.ts";
import { found, port, survey } from "../../support/host_facts.ts";

const LAN = port("eth0", "10.1.0.2/24");
const LOCAL = [1, 2, 3].map((n) => port(`eth${n}`, `169.254.${n}.1/16`, { rpFilter: 1 }));
const arp = (present) => ({ neighbours: [{ ip: parseIp("10.1.0.9"), port: "eth0", present }] });

Deno.test("a silent address gets the cause that the evidence shows, and no other", () => {
  for (
    const [ip, facts, routed, code, says, avoids] of [
      ["10.1.0.9", survey([LAN], arp(false)), "eth0", "no-device", /No device on eth0/, /firewall/],
      ["10.1.0.9", survey([LAN], arp(true)), "eth0", "firewall", /firewall/, /cable/],
      ["10.1.0.9", survey([LAN]), undefined, "unknown", /unknown/, /firewall/],
      ["10.1.0.9", survey([{ ...LAN, state: "down" }]), null, "port-down", /eth0 up/, /cable/],
      ["10.1.0.9", survey([{ ...LAN, state: "no-link" }]), "eth0", "no-link", /cable/, /firewall/],
      ["10.2.0.9", survey([LAN]), "eth0", "unknown", /router on eth0/, /addr add|forceip/],
      [
        "10.2.0.9",
        survey([LAN, port("eth1")]),
        null,
        "wrong-subnet",
        /eth1 is up but has no/,
        /cable/,
      ],
      [
        "169.254.9.9",
        survey(LOCAL),
        "eth1",
        "shared-subnet",
        /9\/32 dev eth2.*9\/32 dev eth3/,
        /dev eth1/,
      ],
      [
        "169.254.9.9",
        survey(LOCAL, { cameras: [found("169.254.9.9", "eth3")] }),
        "eth1",
        "wrong-port",
        /dev eth3/,
        /eth2|cable/,
      ],
      [
        "10.1.0.9",
        survey([LAN], { cameras: [found("10.1.0.9", "eth0")] }),
        "eth0",
        "firewall",
        /broadcast/,
        /cable/,
      ],
      [
        "10.1.0.9",
        survey([LAN], { cameras: [found("10.1.0.7", "eth0")] }),
        "eth0",
        "unknown",
        /at 10.1.0.7/,
        /firewall/,
      ],
      [
        "10.2.0.2",
        survey([LAN], { cameras: [found("10.2.0.2", "eth0", false)] }),
        "eth0",
        "wrong-subnet",
        /add 10.2.0.3\/24 dev eth0/,
        /cable/,
      ],
      // Joining the camera's subnet on eth1 would take the routes of eth0.
      [
        "10.1.0.9",
        survey([LAN, port("eth1", "10.3.0.1/24")], { cameras: [found("10.1.0.9", "eth1", false)] }),
        "eth0",
        "wrong-subnet",
        /forceip/,
        /addr add/,
      ],
    ]
  ) {
    const causes = judgeNoAnswer(parseIp(ip), facts, routed);
    assert.equal(causes[0].code, code, describeCauses(causes));
    assert.match(describeCauses(causes), says);
    assert.doesNotMatch(describeCauses(causes), avoids);
  }
});

Deno.test("a broadcast without answers blames no filter on a port where nothing arrived", () => {
  const filtering = { ...LAN, rpFilter: 2 };
  const codes = (...facts) => whyNoneFound(survey(...facts)).map(({ code }) => code);
  assert.deepEqual(codes([filtering]), ["rp-filter", "unknown"]);
  assert.match(describeCauses(whyNoneFound(survey([LAN]))), /firewall/);
  const quiet = describeCauses(whyNoneFound(survey([filtering], { quietPorts: ["eth0"] })));
  assert.match(quiet, /unknown: nothing arrived on eth0. Check the camera's power and cable\.$/);
  const ports = [LAN, port("eth1", undefined, { state: "down" }), port("eth2")];
  assert.deepEqual(codes(ports, { quietPorts: ["eth0"] }), ["no-address", "port-down"]);
});
