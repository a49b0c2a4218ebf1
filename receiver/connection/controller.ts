// Having control of a camera: taking it, noticing its loss, getting it back, and giving it up.

import { GigeError, PylonCode, toGigeError } from "../../transport/common/errors.ts";
import { WorkerClient } from "../../transport/common/worker_rpc.ts";
import type { Identity } from "../../transport/control/control_session.ts";
import type { ControlApi, ControlNotice } from "../../transport/control/control_worker.ts";
import { reachCamera } from "../../transport/control/discovery.ts";
import type { CameraEndpoint } from "../../transport/network/interfaces.ts";
import { formatIp } from "../../transport/protocol/address.ts";
import type { EventItem } from "../../transport/protocol/gvcp.ts";
import type { CameraSettings } from "../settings/parameters.ts";
import type { CameraListeners } from "./camera_events.ts";
import { ExitHooks } from "./exit_hooks.ts";
import { findMovedCamera, keepTrying, waitForControl } from "./reconnection.ts";
import { SilenceWatch } from "./silence_watch.ts";
import type { UnitQueue } from "./unit_queue.ts";

/** What `Controller` needs of the connection. */
export interface ControllerHost {
  readonly settings: CameraSettings;
  readonly listeners: CameraListeners;
  readonly units: UnitQueue;
  /** Aborted when the camera is being closed. */
  readonly closing: AbortSignal;
  streamIdleMs(): number;
  handleEvent(event: EventItem): void;
  /** Runs as one unit after control was regained: sets the camera up as the program had it. */
  restore(): Promise<void>;
  /** The camera is lost, and will not be reconnected. */
  fail(error: GigeError): void;
}

function lostError(message: string): GigeError {
  return new GigeError("camera-lost", message, { pylonCode: PylonCode.disconnected });
}

export class Controller {
  readonly worker: WorkerClient<ControlApi, ControlNotice> = new WorkerClient(
    new URL("../../transport/control/control_worker.ts", import.meta.url),
    {
      event: (notice: ControlNotice): void => this.#handleNotice(notice),
      died: (error: GigeError): void => this.#giveUp(error),
    },
  );
  /** Changes if the camera comes back at another address. */
  endpoint: CameraEndpoint;
  identity!: Identity;
  /** Set from the camera's loss until its return. */
  lost: GigeError | undefined;
  /** True while the settings are being restored. No other unit runs then. */
  restoring = false;
  readonly #host: ControllerHost;
  readonly #silence: SilenceWatch;
  #exitHooks: ExitHooks | undefined;
  #heartbeatTimeout = 0;
  #droppedWhileLost = false;

  constructor(endpoint: CameraEndpoint, host: ControllerHost) {
    this.endpoint = endpoint;
    this.#host = host;
    this.#silence = new SilenceWatch({
      heartbeatTimeout: () => this.#heartbeatTimeout,
      streamIdleMs: () => host.streamIdleMs(),
      catchUp: () => this.worker.call("ping").catch(() => {}),
      unresponsive: () =>
        host.listeners.emit("unresponsive", "Control is unresponsive, but the stream is alive."),
      lost: () => this.#lose("stopped answering"),
    });
  }

  async identify(): Promise<void> {
    await this.worker.call("open", this.endpoint, this.#host.settings);
    this.identity = await this.worker.call("identify");
  }

  /** From here until `close`, the camera is released however the program ends. */
  async takeControl(releaseOnSignal: boolean): Promise<void> {
    const { settings, closing } = this.#host;
    closing.throwIfAborted();
    this.#exitHooks = new ExitHooks(this.worker, releaseOnSignal, () => this.#retake());
    await waitForControl(() => this.#takeControl(), settings.waitForControl, closing);
  }

  /** Call when the program may have added signal or error listeners. */
  noteProgramListeners(): void {
    this.#exitHooks?.refresh();
  }

  /** Runs the stop sequence if it is still needed, gives up control, and ends the worker. */
  async close(reason: GigeError): Promise<void> {
    await this.worker.call("close").catch(() => {});
    this.#exitHooks?.remove();
    this.worker.terminate(reason);
  }

  async #takeControl(): Promise<void> {
    this.#heartbeatTimeout = await this.worker.call("takeControl");
    this.#silence.reset();
  }

  #handleNotice(notice: ControlNotice): void {
    switch (notice.type) {
      case "event":
        return this.#host.handleEvent(notice.event);
      case "warning":
        return this.#host.listeners.emit("warning", notice.message);
      case "signal":
        return this.#exitHooks?.reportSignalListeners();
      case "survived":
        return this.#retake();
      case "answering":
        return this.#silence.reset();
      case "silent":
        return void this.#silence.handleSilence(notice.ms);
      case "control-lost":
        this.#droppedWhileLost = this.lost !== undefined;
        return this.#lose("dropped our control");
    }
  }

  #lose(what: string): void {
    const { settings, listeners, closing } = this.#host;
    if (this.lost || closing.aborted) return;
    const cause = `The camera at ${formatIp(this.endpoint.ip)} ${what}.`;
    if (!settings.reconnect) {
      const next = "Check its power and cable, then open it again, or set Reconnect.";
      return this.#giveUp(lostError(`${cause} ${next}`));
    }
    this.lost = lostError(`${cause} Trying to reconnect.`);
    this.worker.call("abandon").catch(() => {});
    listeners.emit("lost", this.lost);
    keepTrying(() => this.#reconnect(), closing).then(
      () => listeners.emit("reconnected", undefined),
      (error) => this.#giveUp(toGigeError(error)),
    );
  }

  #giveUp(error: GigeError): void {
    if (this.#host.closing.aborted) return;
    // If restoring failed half-way we still have control, and `close` will release it.
    if (!this.lost) this.worker.call("abandon").catch(() => {});
    this.lost = error;
    this.#host.fail(error);
    this.#host.listeners.emit("lost", error);
  }

  async #reconnect(): Promise<void> {
    await this.#findCamera();
    await this.#asUnit(() => this.#takeControlAndRestore());
  }

  /** The camera was released because the program seemed to be ending, but the program goes on. */
  #retake(): void {
    this.worker.call("resumeCalls").catch(() => {});
    if (this.lost) return;
    this.#asUnit(() => this.#takeControlAndRestore())
      .catch(() => this.#lose("was released for a signal or a crash, and cannot be taken again"));
  }

  #asUnit(work: () => Promise<void>): Promise<void> {
    const { units, closing } = this.#host;
    return units.outsideGroups(() => units.run(work, closing));
  }

  async #takeControlAndRestore(): Promise<void> {
    this.#droppedWhileLost = false;
    await this.#takeControl();
    this.restoring = true;
    try {
      await this.#host.restore();
    } catch (error) {
      // If the camera went away again, whatever it refused says nothing about the next attempt.
      if (!this.#droppedWhileLost) throw error;
    } finally {
      this.restoring = false;
    }
    if (this.#droppedWhileLost) throw new GigeError("timeout", "Control was lost again.");
    this.lost = undefined;
  }

  /** Resolves once the same camera answers at `endpoint`, which this changes if it has moved. */
  async #findCamera(): Promise<void> {
    const { mac, serialNumber } = this.identity.info;
    const answer = await this.worker.call("identify").catch((error: GigeError) => error);
    const answered = !(answer instanceof Error);
    if (answered && answer.info.mac === mac && answer.info.serialNumber === serialNumber) {
      this.identity = answer;
      return;
    }
    const oldIp = formatIp(this.endpoint.ip);
    const moved = await findMovedCamera(mac, this.endpoint);
    if (moved?.reachable) {
      this.endpoint = await reachCamera(moved.address);
      await this.worker.call("open", this.endpoint, this.#host.settings);
      this.#host.listeners.emit("warning", `The camera has moved from ${oldIp} to ${moved.ip}.`);
      return await this.#findCamera();
    }
    if (moved) {
      const message = `The camera is back at ${moved.ip}, which is outside this host's subnet. ` +
        `Give it its address again: gigerx forceip ${mac} ${oldIp}`;
      this.#host.listeners.emit("warning", message);
    }
    throw answered ? lostError(`Another camera now answers at ${oldIp}. Open it anew.`) : answer;
  }
}
