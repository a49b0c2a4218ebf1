// The device module: one open camera, with its port, its stream and its events.

import type { Camera, StreamOptions } from "../../../mod.ts";
import { toGigeError } from "../../../transport/common/errors.ts";
import { quoted } from "../../../transport/common/text.ts";
import type { AccessMode } from "../../../transport/control/control_session.ts";
import { enumeration, selected, text, transportType } from "../features/feature.ts";
import { FeaturePort } from "../features/feature_port.ts";
import { EventType, GenTLError, type InfoTable, toGenTLError } from "../standard.ts";
import { STREAM_ID, StreamModule } from "../stream/stream_module.ts";
import { cameraPort, CameraPortModule } from "./camera_port.ts";
import type { AccessStatus, ListedCamera } from "./camera_search.ts";
import { deviceFeatures, deviceInfo } from "./device_facts.ts";
import { encodeCameraEvent, LARGEST_EVENT } from "./events.ts";
import { type Link, Module, type OpenRequest } from "./module.ts";
import { openCamera, settingsFromEnvironment } from "./open_camera.ts";

/** By GenTL's access flags. */
const ACCESS_MODES: Record<number, AccessMode> = { 2: "Monitor", 3: "Control", 4: "Exclusive" };

/** The ms that a consumer gets to leave a feature access before a camera event follows. */
const EVENT_DELAY_AFTER_ACCESS = 5;

export class DeviceModule extends Module {
  readonly info: InfoTable;
  readonly port: FeaturePort;
  readonly accessStatus: AccessStatus;
  readonly #id: string;
  readonly #camera: Camera;
  readonly #streamOptions: StreamOptions;
  #stream: StreamModule | undefined;
  #eventsEnabled: Promise<void> | undefined;
  #portIsIdle: Promise<unknown> = Promise.resolve();

  private constructor(
    link: Link,
    listed: ListedCamera,
    camera: Camera,
    mode: AccessMode,
    streamOptions: StreamOptions,
  ) {
    super(link);
    this.#id = listed.id;
    this.#camera = camera;
    this.#streamOptions = streamOptions;
    this.accessStatus = mode === "Monitor" ? "OpenReadOnly" : "OpenReadWrite";
    this.info = deviceInfo(listed, () => this.accessStatus, () => camera.tickFrequency);
    this.port = new FeaturePort({ id: listed.id, module: "TLDevice", name: "DevicePort" }, {
      DeviceInformation: [
        ...deviceFeatures(() => listed, () => this.accessStatus),
        transportType("DeviceType"),
        // The port follows the camera's description, so the consumer never swaps bytes itself.
        enumeration("DeviceEndianessMechanism", ["Legacy", "Standard"], () => "Standard"),
      ],
      StreamEnumeration: selected("StreamSelector", () => this.childIds, (id) => [
        text("StreamID", id),
      ]),
    });
    camera.on("event", async ({ item, data }) => {
      await this.#portIsIdle;
      this.raiseEvent(EventType.remoteDevice, encodeCameraEvent(item, data.length));
    });
    camera.on("lost", (error) => this.reportFault(toGenTLError(error)));
  }

  static async open(link: Link, listed: ListedCamera, access: number): Promise<DeviceModule> {
    const mode = ACCESS_MODES[access];
    if (!mode) {
      const message = `There is no access ${access}. Give READONLY, CONTROL or EXCLUSIVE (2 to 4).`;
      throw new GenTLError("invalidParameter", message);
    }
    const settings = settingsFromEnvironment();
    const camera = await openCamera(listed.address, mode, settings.camera);
    return new DeviceModule(link, listed, camera, mode, settings.stream);
  }

  get tickFrequency(): number {
    return this.#camera.tickFrequency;
  }

  override get childIds(): string[] {
    return [STREAM_ID];
  }

  override async registerEvent(type: number): Promise<number> {
    if (type !== EventType.remoteDevice) return await super.registerEvent(type);
    try {
      await (this.#eventsEnabled ??= this.#camera.enableEvents());
      return LARGEST_EVENT;
    } catch (error) {
      this.#eventsEnabled = undefined;
      // harvesters registers this event for every camera, and fails on most other codes.
      throw new GenTLError("notImplemented", toGigeError(error).message);
    }
  }

  protected override createChild({ id, isPort, link }: OpenRequest): Module {
    if (isPort) {
      const identity = { id: this.#id, isWritable: this.accessStatus === "OpenReadWrite" };
      const port = cameraPort(this.#camera, identity, (call) => this.#holdEventsDuring(call));
      return new CameraPortModule(link, port);
    }
    if (id !== STREAM_ID) {
      throw new GenTLError("invalidId", `There is no stream ${quoted(id)}. Open ${STREAM_ID}.`);
    }
    if (this.#stream && !this.#stream.isClosed) {
      throw new GenTLError("resourceInUse", "The stream is open already. Use that handle.");
    }
    return this.#stream = new StreamModule(link, this.#camera, this.#streamOptions);
  }

  protected override release(): Promise<void> {
    return this.#camera.close();
  }

  /**
   * harvesters deadlocks if its event thread gets an event while another thread is inside a feature
   * access. The likeliest such event is the one that the access itself causes, so that one waits.
   */
  #holdEventsDuring<Result>(call: Promise<Result>): Promise<Result> {
    this.#portIsIdle = Promise.allSettled([call])
      .then(() => new Promise((resolve) => setTimeout(resolve, EVENT_DELAY_AFTER_ACCESS)));
    return call;
  }
}
