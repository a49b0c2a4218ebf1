// The report's figures in words, for the terminal and the page alike.

import { count, many } from "../../output/terminal.ts";
import type { Distribution } from "../histogram.ts";
import type { Report, StreamReport } from "../report.ts";
import { duration, percent, short } from "../wording.ts";

function list(...parts: (string | number | false | null)[]): string {
  return parts.filter((part) => typeof part === "string").join(", ");
}

export function captureLine({ records, capture, streams }: Report): string {
  const format = capture.format + (capture.compression ? `+${capture.compression}` : "");
  return `${format}, ${many(records, "packet")} in ${duration(capture.durationMs)}, ` +
    many(streams.length, "stream");
}

/** What to say when there is no finding. */
export function allClear({ records, capture: { contents }, streams, cameras }: Report): string {
  if (streams.length > 0) {
    return "No fault shows in this capture. If the application still loses frames and sends no " +
      "resend requests, the loss is inside the host: in a firewall that drops without an answer, " +
      "or in a full socket buffer. Run `gigerx doctor` there.";
  }
  const { udp, tcp, icmp, arp, ipv6, other, unknownLink } = contents;
  const kinds = {
    UDP: udp,
    TCP: tcp,
    ICMP: icmp,
    ARP: arp,
    IPv6: ipv6,
    other: other + unknownLink,
  };
  const held = list(...Object.entries(kinds).map(([name, n]) => n > 0 && `${count(n)} ${name}`));
  const control = cameras.length > 0
    ? ` There is control traffic with ${cameras.slice(0, 4).map((c) => c.address).join(", ")}.`
    : "";
  return `No GigE Vision stream is in this capture. It holds ${
    records > 0 ? `these packets: ${held}` : "no packets"
  }.${control}`;
}

/** Says for which system the commands are, if that is a guess and a finding gives one. */
export function assumedSystemNotes({ adviceFor, findings }: Report): string[] {
  const name = { linux: "Linux", windows: "Windows", macos: "macOS" }[adviceFor.system];
  const hasHostCommand = findings.some(({ next }) =>
    next.split("`").some((text, index) => index % 2 === 1 && !text.startsWith("gigerx"))
  );
  return adviceFor.assumed && hasHostCommand
    ? [`The capture does not name its system. The commands are for ${name}; --system changes that.`]
    : [];
}

export function cameraName({ camera }: StreamReport): string {
  const serial = camera?.serialNumber && `(${camera.serialNumber})`;
  return [camera?.vendor, camera?.model, serial].filter(Boolean).join(" ");
}

function spread(name: string, ms: Distribution | null): string | null {
  return ms && `${name} ${duration(ms.p50)} (p99 ${duration(ms.p99)})`;
}

/** Label and text for each line about a stream. */
export function streamFacts(stream: StreamReport): [string, string][] {
  const { frames, packets, loss, resend } = stream;
  const dropped = packets.missing - packets.reordered;
  const tenths = loss.byPosition.map((n) => Math.round(100 * n / dropped)).join(" ");
  const facts: [string, string][] = [
    [
      "video",
      list(
        stream.width
          ? `${stream.width}x${stream.height} ${stream.pixelFormat}`
          : stream.payloadType,
        stream.frameRate && `${short(stream.frameRate)} fps`,
        stream.megabitsPerSecond && `${short(stream.megabitsPerSecond)} Mbit/s`,
        stream.packetSize && `${stream.packetSize}-byte packets` +
            (stream.packetSpacingMs ? ` every ${duration(stream.packetSpacingMs)}` : ""),
        stream.idMode === "extended" && "extended ids",
      ),
    ],
    [
      "frames",
      list(
        `${count(frames.complete)} whole`,
        `${count(frames.incomplete)} incomplete`,
        frames.skipped && `${count(frames.skipped)} skipped`,
        frames.partial && `${count(frames.partial)} cut by the start or end`,
        frames.restarts && many(frames.restarts, "restart"),
      ),
    ],
    [
      "packets",
      list(
        `${count(packets.expected)} due`,
        `${count(packets.missing)} missing`,
        `${count(packets.recovered)} recovered`,
        `${count(packets.lost)} lost`,
        packets.reordered && `${count(packets.reordered)} only late`,
        packets.duplicates && many(packets.duplicates, "duplicate"),
      ),
    ],
    [
      "loss",
      list(
        loss.bursts && `${percent(loss.rate ?? 0)} in runs of ${short(loss.bursts.mean)} ` +
            `(longest ${count(loss.bursts.max)}); % by tenth of the frame: ${tenths}`,
      ),
    ],
    [
      "resends",
      list(
        stream.resendRequests && many(stream.resendRequests, "request"),
        spread("answer in", resend.answerDelayMs),
        spread("hole filled in", resend.recoveryDelayMs),
      ),
    ],
  ];
  return facts.filter(([, text]) => text !== "");
}
