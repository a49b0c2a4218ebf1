// Which camera the viewer shows: none, one at an address, or an emulator of its own.

import { type Camera, type DiscoveredCamera, GigeError } from "../../../mod.ts";
import { describeCauses } from "../../../receiver/investigation/investigation.ts";
import {
  surveyNetwork,
  whyNoneFound,
  wrongSubnet,
} from "../../../receiver/investigation/no_answer.ts";
import { hostPorts } from "../../../transport/network/ports.ts";
import { Emulator } from "../../simulator/mod.ts";
import type { FoundCamera, Region, SearchResult, Status } from "../shared/messages.ts";
import { Session, type SessionOptions } from "./session.ts";
import { Turns } from "./turns.ts";

export interface ChoiceOptions extends SessionOptions {
  openCamera(address: string): Promise<Camera>;
}

const EMULATED_SIZE = { width: 1280, height: 720 };

function describeFound(camera: DiscoveredCamera): FoundCamera {
  const { address, vendor, model, serialNumber, userName, reachable } = camera;
  const obstacle = reachable ? undefined : describeCauses([wrongSubnet(camera, hostPorts())]);
  return { address, vendor, model, serialNumber, userName, obstacle };
}

export class CameraChoice implements AsyncDisposable {
  readonly #options: ChoiceOptions;
  readonly #turns = new Turns();
  #session: Session | undefined;
  #emulated: { emulator: Emulator; loss: number } | undefined;
  #disposed = false;

  constructor(options: ChoiceOptions) {
    this.#options = options;
  }

  /** Throws if no camera is open. */
  get session(): Session {
    if (this.#session) return this.#session;
    throw new GigeError("closed", "No camera is open. Choose one.");
  }

  /** The emulator claims a sensor of 268 megapixels, which nobody wants to see whole. */
  get wholeSensor(): Region {
    const size = this.#emulated ? EMULATED_SIZE : { width: Infinity, height: Infinity };
    return { offsetX: 0, offsetY: 0, ...size };
  }

  status(afterColumn: number): Status {
    const camera = this.#session?.status(afterColumn);
    return { camera: camera && { ...camera, emulatedLoss: this.#emulated?.loss } };
  }

  /** Broadcasts on every interface. */
  async search(): Promise<SearchResult> {
    const survey = await surveyNetwork();
    const causes = survey.cameras.length > 0 ? [] : whyNoneFound(survey);
    return {
      cameras: survey.cameras.map(describeFound),
      causes: causes.map((cause) => describeCauses([cause])),
    };
  }

  open(address: string): Promise<void> {
    return this.#replace(() => this.#openSession(address));
  }

  openEmulator(): Promise<void> {
    return this.#replace(async () => {
      const emulator = await Emulator.start({ camera: EMULATED_SIZE });
      this.#emulated = { emulator, loss: 0 };
      await this.#openSession(emulator.address);
    });
  }

  async setEmulatedLoss(share: number): Promise<void> {
    if (!this.#emulated) {
      throw new GigeError(
        "unsupported",
        "Only the viewer's own emulator can be made to lose packets.",
      );
    }
    this.#emulated.loss = share;
    await this.#emulated.emulator.setLink({ loss: share });
  }

  close(): Promise<void> {
    return this.#turns.take(() => this.#closeSession());
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.#disposed = true;
    return this.close();
  }

  #replace(open: () => Promise<void>): Promise<void> {
    return this.#turns.take(async () => {
      await this.#closeSession();
      if (this.#disposed) throw new GigeError("closed", "The viewer is stopping. Start it again.");
      await open().catch(async (error) => {
        await this.#closeSession();
        throw error;
      });
    });
  }

  async #openSession(address: string): Promise<void> {
    const session = new Session(await this.#options.openCamera(address), address, this.#options);
    await session.start();
    this.#session = session;
  }

  async #closeSession(): Promise<void> {
    const [session, emulated] = [this.#session, this.#emulated];
    this.#session = this.#emulated = undefined;
    await session?.close();
    await emulated?.emulator.close();
  }
}
