import assert from "node:assert/strict";
import { adviceFor, systemNamedIn } from "../../../transport/common/system_advice.ts";

function allAdvice(system) {
  const examples = {
    raiseSocketBuffer: [1 << 25],
    raiseMtu: [9000],
    addAddress: ["192.0.2.1", 24],
  };
  return Object.entries(adviceFor(system)).map(([name, advise]) => advise(...examples[name] ?? []))
    .join("\n");
}

Deno.test("no system is given another's commands", () => {
  assert.doesNotMatch(allAdvice("windows"), /\b(sysctl|sudo|ip|nft|ethtool|tcpdump|ifconfig)\b/);
  assert.doesNotMatch(allAdvice("macos"), /\b(rmem_max|ip|nft|ethtool|netsh)\b/);
  assert.doesNotMatch(allAdvice("linux"), /\b(netsh|ifconfig|maxsockbuf)\b/);
});

Deno.test("Windows is told of a firewall rule, Jumbo Packet and Receive Buffers", () => {
  const windows = adviceFor("windows");
  assert.match(windows.openFirewall("192.0.2.9"), /firewall add rule .*UDP remoteip=192\.0\.2\.9/);
  assert.match(windows.raiseMtu(9000, "Ethernet 2"), /"Ethernet 2", set Jumbo Packet to 9014/);
  assert.match(windows.enlargeAdapterRing(), /Receive Buffers/);
  assert.match(windows.addAddress("169.254.0.1", 16), /169\.254\.0\.1 255\.255\.0\.0/);
});

Deno.test("an adapter's name cannot add a command to the advice", () => {
  for (const system of ["linux", "windows", "macos"]) {
    for (const name of ["a; reboot", '" & reboot', "$(reboot)", "`reboot`", "-reboot"]) {
      assert.doesNotMatch(adviceFor(system).capture(name), /reboot/);
    }
  }
});

Deno.test("a system is recognised by the names that Deno and capture tools give it", () => {
  const names = {
    "64-bit Windows 11 (23H2), build 22631": "windows",
    "Mac OS X 10.15.7, build 19H2 (Darwin 19.6.0)": "macos",
    "darwin": "macos",
    "Linux 5.15.90.1-microsoft-standard-WSL2": "linux",
    "FreeBSD 14": undefined,
  };
  for (const [text, system] of Object.entries(names)) assert.equal(systemNamedIn(text), system);
});
