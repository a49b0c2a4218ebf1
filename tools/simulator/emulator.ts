import { formatEndpoint, parseIp, splitHostPort } from "../../transport/protocol/address.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { WorkerClient } from "../../transport/common/worker_rpc.ts";
import { cameraOptions } from "./camera_options.ts";
import type { LoopOptions } from "./emulator_loop.ts";
import type { EmulatorApi, EmulatorStatus } from "./emulator_worker.ts";
import { checkLinkOptions, type LinkOptions } from "./link.ts";
import { checkOptionNames, type OptionNames } from "./option_names.ts";

export interface EmulatorOptions extends LoopOptions {
  /** "ip" or "ip:port". By default a free port on loopback. */
  address?: string;
  /** Also hears broadcasts, by listening on every interface. */
  discoverable?: boolean;
}

const EMULATOR_NAMES: OptionNames<EmulatorOptions> = {
  address: true,
  discoverable: true,
  camera: true,
  link: true,
  firewall: true,
  evenPacing: true,
};

/** The simulated camera on real UDP, in a thread of its own. */
export class Emulator implements AsyncDisposable {
  readonly #worker = new WorkerClient<EmulatorApi>(
    new URL("./emulator_worker.ts", import.meta.url),
  );
  readonly #callsWaiting = new Int32Array(new SharedArrayBuffer(4));
  #address = "";
  #closed: Promise<void> | undefined;

  private constructor() {}

  static async start(options: EmulatorOptions = {}): Promise<Emulator> {
    checkOptionNames("option", options, EMULATOR_NAMES);
    checkLinkOptions(options.link);
    const { address = "127.0.0.1:0", discoverable = false, ...loop } = options;
    loop.camera = cameraOptions(loop.camera);
    const { host, port } = splitHostPort(address);
    const ip = parseIp(host);
    if (ip === 0) {
      throw new GigeError("bad-parameter", "A camera needs an address of its own, not 0.0.0.0.");
    }
    const self = new Emulator();
    try {
      const at = { ip, port };
      at.port = await self.#worker.call("start", loop, at, discoverable, self.#callsWaiting);
      self.#address = formatEndpoint(at);
      return self;
    } catch (error) {
      self.#worker.terminate();
      throw error;
    }
  }

  /** What to pass to `Camera.open`. */
  get address(): string {
    return this.#address;
  }

  status(): Promise<EmulatorStatus> {
    return this.#interrupt().call("status");
  }

  /** A register's value, read behind the controller's back. */
  register(address: number): Promise<number> {
    return this.#interrupt().call("register", address);
  }

  /** Changes the link's faults while it runs. */
  async setLink(link: Partial<LinkOptions>): Promise<void> {
    checkLinkOptions(link);
    await this.#interrupt().call("setLink", link);
  }

  /** Goes silent at once, like a camera that loses power. */
  close(): Promise<void> {
    return this.#closed ??= this.#interrupt().call("stop").finally(() => this.#worker.terminate());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #interrupt(): WorkerClient<EmulatorApi> {
    Atomics.add(this.#callsWaiting, 0, 1);
    return this.#worker;
  }
}
