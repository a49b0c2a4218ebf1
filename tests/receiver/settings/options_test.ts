import assert from "node:assert/strict";
import { parseSettings } from "../../../mod.ts";
import { cameraSettings, streamSettings } from "../../../receiver/settings/options.ts";
import { formatSettings } from "../../../receiver/settings/settings_file.ts";

const refused = (action, message) => assert.throws(action, { code: "bad-parameter", message });

Deno.test("pylon's names and ours mean the same", () => {
  assert.deepEqual(
    streamSettings({
      Driver: "filter",
      PacketTimeout: 20,
      GevSCPD: 5,
      GrabStrategy: "GrabStrategy_UpcomingImage",
    }),
    streamSettings({
      driver: "filter",
      packetTimeout: 20,
      interPacketDelay: 5,
      grabStrategy: "UpcomingImage",
    }),
  );
});

Deno.test("pylon's resend parameters choose pylon's driver, and are never silently ignored", () => {
  assert.equal(streamSettings({ FrameRetention: 100 }).driver, "adaptive");
  assert.equal(streamSettings({ ReceiveWindowSize: 32 }).driver, "performance");
  refused(
    () => streamSettings({ driver: "filter", ResendTimeout: 1 }),
    /filter driver does not use ResendTimeout/,
  );
  refused(() => streamSettings({ OutputQueueSize: 2 }), /LatestImages/);
});

Deno.test("a bad parameter is refused with the range, the right name or the right place", () => {
  refused(() => streamSettings({ resendRequestBatching: 101 }), /0 to 100 %/);
  refused(() => streamSettings({ maxNumBuffer: 1.5 }), /whole number/);
  refused(() => streamSettings({ packetTimeout: NaN }), /cannot be "NaN"/);
  refused(() => streamSettings({ PaketTimeout: 1 }), /Did you mean PacketTimeout/);
  refused(() => streamSettings({ HeartbeatTimeout: 1000 }), /Camera.open/);
  refused(() => streamSettings({ packetTimeout: 1, PacketTimeout: 2 }), /twice/);
  refused(() => cameraSettings({ heartbeatTimeout: 499 }), /500 to/);
});

Deno.test("settings files read the same however they were saved", () => {
  const expected = {
    camera: { readTimeout: 100 },
    stream: { driver: "filter", packetTimeout: 20 },
  };
  const version1 =
    '{"format":"gigerx-settings","version":1,"Driver":"filter","PacketTimeout":20,"ReadTimeout":100}';
  for (
    const text of [
      version1,
      "# mine\r\n\r\nDriver\tfilter\r\nPacketTimeout = 20 \r\nreadtimeout 100",
    ]
  ) {
    const wide = new Uint8Array(
      Uint16Array.from("\uFEFF" + text, (char) => char.charCodeAt(0)).buffer,
    );
    for (const file of [text, new TextEncoder().encode("\uFEFF" + text), wide]) {
      assert.deepEqual(parseSettings(file), expected);
    }
  }
  assert.deepEqual(parseSettings(formatSettings(expected.stream)).stream, expected.stream);
  refused(() => parseSettings("\nPacketTimeout soon"), /line 2: PacketTimeout cannot be "soon"/);
  refused(() => parseSettings('{"version":2}'), /Upgrade/);
});
