// Decides what unanswered heartbeats mean. Some cameras stop answering while their stream fills
// the link, and answer again afterwards. A camera is lost only if its stream is silent too.

export interface SilenceHost {
  /** The heartbeat timeout in force, in ms. */
  heartbeatTimeout(): number;
  /** Milliseconds since the last stream packet. Infinity without a stream. */
  streamIdleMs(): number;
  /** Resolves once every notice that the control worker has sent so far has been handled. */
  catchUp(): Promise<void>;
  unresponsive(): void;
  lost(): void;
}

export class SilenceWatch {
  readonly #host: SilenceHost;
  /** For how long heartbeats have gone unanswered, according to the latest notice. */
  #silentMs = 0;
  #reported = false;

  constructor(host: SilenceHost) {
    this.#host = host;
  }

  reset(): void {
    this.#silentMs = 0;
    this.#reported = false;
  }

  async handleSilence(ms: number): Promise<void> {
    const host = this.#host;
    this.#silentMs = ms;
    // A camera that died sent its last packet early in the silence, not in its last quarter.
    if (!this.#reported && host.streamIdleMs() < ms / 4) {
      this.#reported = true;
      host.unresponsive();
    }
    if (!this.#bothSilent()) return;
    // If this thread was busy, the notice is old, and a later one may say that all is well again.
    await host.catchUp();
    if (this.#bothSilent()) host.lost();
  }

  #bothSilent(): boolean {
    return Math.min(this.#silentMs, this.#host.streamIdleMs()) >= this.#host.heartbeatTimeout();
  }
}
