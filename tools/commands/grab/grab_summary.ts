import type { Frame, FrameChunks, PacingInfo, Statistics, StreamInfo } from "../../../mod.ts";
import { failureOf } from "../../../receiver/stream/failure.ts";
import { count, many } from "../../output/terminal.ts";

/** The failures listed one by one; the rest are only counted. */
const MAX_FAILURES = 100;

type Failure = Pick<Frame, "blockId" | "resend" | "pylonCode" | "missing"> & {
  reason: string;
  message: string;
};

function describePacing({ state, interPacketDelay, possibleFps }: PacingInfo): string {
  if (state === "unpaced") return "Automatic pacing: the camera needed no delay.";
  const found = `Automatic pacing: the delay was ${interPacketDelay} ticks at the end`;
  if (state === "ineffective") return `${found}, which does not slow the camera enough.`;
  const limit = possibleFps ? ` The link carries only ${possibleFps.toFixed(1)} fps.` : "";
  return `${found}.${limit} To start with that value, use --inter-packet-delay ${interPacketDelay}.`;
}

/** What a grab has seen. Frame and packet counts cover exactly the frames that it took. */
export class GrabSummary {
  readonly frames = { total: 0, complete: 0, incomplete: 0 };
  readonly packets = { missing: 0, recovered: 0, lost: 0 };
  readonly #reasons = new Map<string, { frames: number; example: Failure }>();
  readonly #failures: Failure[] = [];
  #lastFailure: Failure | undefined;
  #bytes = 0;
  #firstAt = NaN;
  #lastAt = NaN;
  #recent = { at: performance.now(), frames: 0, bytes: 0 };

  /** A wrong CRC, or chunks that cannot be read, fail a frame that arrived whole. */
  add(frame: Frame, chunks: FrameChunks): void {
    this.#lastAt = performance.now();
    if (this.frames.total++ === 0) this.#firstAt = this.#lastAt;
    else if (frame.ok) this.#bytes += frame.data.length;
    this.packets.recovered += frame.packetsRecovered;
    this.packets.lost += frame.packetsLost;
    this.packets.missing = this.packets.recovered + this.packets.lost;
    const found = failureOf(frame, chunks);
    if (!found) return void this.frames.complete++;
    this.frames.incomplete++;
    const { blockId, resend, pylonCode, missing } = frame;
    const { reason, message } = found;
    const failure = this.#lastFailure = { blockId, reason, resend, pylonCode, missing, message };
    if (this.#failures.length < MAX_FAILURES) this.#failures.push(failure);
    const seen = this.#reasons.get(reason) ?? { frames: 0, example: failure };
    this.#reasons.set(reason, { ...seen, frames: seen.frames + 1 });
  }

  /** Replaces the message of the frame that was added last, where more is known of the cause. */
  rewordLastFailure(message: string): void {
    this.#lastFailure!.message = message;
  }

  /** The frames that failed in this program, for which a capture would show no cause. */
  get framesWithoutBuffer(): number {
    return this.#reasons.get("no-buffer")?.frames ?? 0;
  }

  /** Rates since the last call. */
  liveLine(statistics: Statistics): string {
    const now = { at: performance.now(), frames: this.frames.total, bytes: this.#bytes };
    const seconds = (now.at - this.#recent.at) / 1000;
    const fps = (now.frames - this.#recent.frames) / seconds;
    const rate = (now.bytes - this.#recent.bytes) / seconds / 1e6;
    this.#recent = now;
    return `${count(now.frames)} frames  ${fps.toFixed(1)} fps  ${rate.toFixed(1)} MB/s  ` +
      `${count(statistics.resendRequests)} resends  ${count(this.frames.incomplete)} failed`;
  }

  toJson(stream: StreamInfo, statistics: Statistics): object {
    const reasons = Array.from(this.#reasons, ([reason, { frames }]) => [reason, frames]);
    return {
      frames: this.frames,
      packets: this.packets,
      resendRequests: statistics.resendRequests,
      ...this.#rates,
      reasons: Object.fromEntries(reasons),
      failures: this.#failures,
      stream,
      statistics,
    };
  }

  toLines(statistics: Statistics, pacing?: PacingInfo): string[] {
    const { total, complete, incomplete } = this.frames;
    const { fps, megabytesPerSecond } = this.#rates;
    const rates = total > 1
      ? `, at ${fps.toFixed(1)} fps and ${megabytesPerSecond.toFixed(1)} MB/s`
      : "";
    const lines = [
      `${many(total, "frame")}: ${count(complete)} whole, ${count(incomplete)} failed${rates}`,
      `Packets: ${count(this.packets.missing)} missing, ${
        count(this.packets.recovered)
      } recovered, ` +
      `${count(this.packets.lost)} lost; ${count(statistics.resendRequests)} resend requests`,
    ];
    for (const [reason, { frames, example }] of this.#reasons) {
      const code = example.pylonCode
        ? ` (pylon 0x${example.pylonCode.toString(16).toUpperCase()})`
        : "";
      lines.push(
        `${count(frames)} x ${reason}${code}. Block ${example.blockId}: ${example.message}`,
      );
    }
    if (statistics.packetsDroppedByHost > 0) {
      lines.push(
        `This host dropped ${count(statistics.packetsDroppedByHost)} packets for want of socket ` +
          'buffer. Run "gigerx doctor".',
      );
    }
    return pacing ? [...lines, describePacing(pacing)] : lines;
  }

  get #rates(): { fps: number; megabytesPerSecond: number } {
    const seconds = (this.#lastAt - this.#firstAt) / 1000 || Infinity;
    const fps = Math.max(0, this.frames.total - 1) / seconds;
    return { fps, megabytesPerSecond: this.#bytes / seconds / 1e6 };
  }
}
