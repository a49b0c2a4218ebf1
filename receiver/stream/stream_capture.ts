// A stream's capture, as the caller's thread arranges it. The two workers do the recording and the
// saving: see transport/capture/.

import { createStreamLog } from "../../transport/capture/stream_log.ts";
import type { Connection } from "../connection/connection.ts";
import type { CaptureOptions } from "../settings/capture_options.ts";
import type { StreamRoute } from "./stream_route.ts";

export class StreamCapture {
  /** The memory that the stream worker records into. */
  readonly log: SharedArrayBuffer;
  readonly #worker: Connection["controlWorker"];
  readonly #path: string;
  readonly #overwrite: boolean;
  readonly #maxBytes: number;
  #begun = false;

  constructor(camera: Connection, { path, overwrite, maxMegabytes }: Required<CaptureOptions>) {
    this.#worker = camera.controlWorker;
    this.#path = path;
    this.#overwrite = overwrite;
    this.#maxBytes = Math.floor(maxMegabytes * 1e6);
    this.log = createStreamLog(this.#maxBytes);
  }

  /** Call whenever the stream's socket was opened. The first call opens the file, or throws. */
  async noteSocket(route: StreamRoute, port: number): Promise<void> {
    if (!this.#begun) {
      const plan = { path: this.#path, overwrite: this.#overwrite, maxBytes: this.#maxBytes };
      await this.#worker.call("beginCapture", { ...plan, streamLog: this.log });
      this.#begun = true;
    }
    await this.#worker.call("setCaptureAddresses", {
      hostIp: route.socket.interfaceIp,
      destination: { ip: route.destination, port },
    });
  }

  /** Saves the file. The call fails only if the camera was closed, and closing saves it too. */
  async finish(): Promise<void> {
    if (this.#begun) await this.#worker.call("finishCapture").catch(() => {});
  }
}
