// The interface module: one network card, and its list of cameras.

import { quoted } from "../../../transport/common/text.ts";
import { discover } from "../../../transport/control/discovery.ts";
import { formatIp } from "../../../transport/protocol/address.ts";
import {
  address,
  command,
  integer,
  mac,
  selected,
  text,
  transportType,
} from "../features/feature.ts";
import { FeaturePort } from "../features/feature_port.ts";
import { GenTLError, type InfoTable } from "../standard.ts";
import {
  type AccessStatus,
  type ListedCamera,
  LONGEST_SEARCH,
  probeAccess,
  searchCameras,
  withIds,
} from "./camera_search.ts";
import { DeviceModule } from "./device.ts";
import { deviceFeatures, deviceInfo, GIGE_VISION_VERSION } from "./device_facts.ts";
import { type Link, Module, type OpenRequest } from "./module.ts";
import { interfaceInfo, type NetworkCard, networkCards } from "./network_cards.ts";

/** By camera address, for all interfaces. A device that is still being opened has no module yet. */
const openDevices = new Map<string, DeviceModule | undefined>();

function isOpen(camera: ListedCamera): boolean {
  return openDevices.has(camera.address) && !openDevices.get(camera.address)?.isClosed;
}

async function accessStatus(camera: ListedCamera): Promise<AccessStatus> {
  if (!isOpen(camera)) return await probeAccess(camera);
  return openDevices.get(camera.address)?.accessStatus ?? "Unknown";
}

/** A camera goes by its id, its address, its serial number or the name that its user gave it. */
function findByName(cameras: ListedCamera[], name: string): ListedCamera | undefined {
  const keys = ["id", "address", "serialNumber", "userName"] as const;
  return keys.flatMap((key) => cameras.filter((camera) => name && camera[key] === name))[0];
}

export class InterfaceModule extends Module {
  readonly info: InfoTable;
  readonly port: FeaturePort;
  #card: NetworkCard;
  #cameras: ListedCamera[] = [];
  /** Cameras found by name. They stay out of the list, which only an update may change. */
  #unlisted: ListedCamera[] = [];

  constructor(link: Link, card: NetworkCard) {
    super(link);
    this.#card = card;
    this.info = interfaceInfo(card);
    this.port = new FeaturePort({ id: card.name, module: "TLInterface", name: "InterfacePort" }, {
      InterfaceInformation: [
        text("InterfaceID", () => card.name),
        transportType("InterfaceType"),
        integer("InterfaceTLVersionMajor", () => GIGE_VISION_VERSION.major),
        integer("InterfaceTLVersionMinor", () => GIGE_VISION_VERSION.minor),
        mac("GevInterfaceMACAddress", () => card.mac),
        // gigerx does not look gateways up, and the standard requires these two.
        ...selected("GevInterfaceGatewaySelector", () => [0], (gateway) => [
          address("GevInterfaceGateway", gateway),
        ]),
        ...selected("GevInterfaceSubnetSelector", () => this.#card.addresses, (subnet) => [
          address("GevInterfaceSubnetIPAddress", () => subnet().ip),
          address("GevInterfaceSubnetMask", () => subnet().mask),
        ]),
      ],
      DeviceEnumeration: [
        command("DeviceUpdateList", () => this.updateList(LONGEST_SEARCH)),
        ...selected(
          "DeviceSelector",
          () => this.#cameras,
          (camera) => deviceFeatures(camera, () => accessStatus(camera())),
        ),
      ],
    });
  }

  override get childIds(): string[] {
    return this.#cameras.map(({ id }) => id);
  }

  override async updateList(timeout: number): Promise<boolean> {
    const found = await this.#search(timeout);
    const hasChanged = JSON.stringify(found) !== JSON.stringify(this.#cameras);
    this.#cameras = found;
    return hasChanged;
  }

  override async childInfo(id: string): Promise<InfoTable> {
    const camera = this.#known(id) ?? await this.#searchFor(id);
    const frequency = (): number => openDevices.get(camera.address)?.tickFrequency ?? 0;
    return deviceInfo(camera, () => accessStatus(camera), frequency);
  }

  protected override async createChild({ id, access, link }: OpenRequest): Promise<Module> {
    const known = this.#known(id);
    const camera = known && await this.#isStillThere(known) ? known : await this.#searchFor(id);
    if (isOpen(camera)) {
      throw new GenTLError("resourceInUse", `Device ${camera.id} is open already. Close it first.`);
    }
    if (!camera.reachable) {
      throw new GenTLError(
        "accessDenied",
        `The camera's address ${camera.ip} is outside the subnet of ${this.#card.name} ` +
          `(${formatIp(this.#card.addresses[0].ip)}). Give it another with "gigerx forceip".`,
      );
    }
    openDevices.set(camera.address, undefined);
    try {
      const device = await DeviceModule.open(link, camera, access);
      openDevices.set(camera.address, device);
      return device;
    } catch (error) {
      openDevices.delete(camera.address);
      throw error;
    }
  }

  #known(id: string): ListedCamera | undefined {
    return findByName([...this.#unlisted, ...this.#cameras], id);
  }

  /** Another camera may have got the address since the list was made. */
  async #isStillThere(camera: ListedCamera): Promise<boolean> {
    if (isOpen(camera)) return true;
    const answers = camera.reachable ? await discover({ address: camera.address }) : [];
    return answers.some((answer) => answer.mac === camera.mac);
  }

  #search(timeout: number): Promise<ListedCamera[]> {
    this.#card = networkCards().find(({ name }) => name === this.#card.name) ?? this.#card;
    this.#unlisted = [];
    return searchCameras(this.#card, timeout);
  }

  async #searchFor(id: string): Promise<ListedCamera> {
    const given = /^(?:[\da-f]{12}@)?(\d+(?:\.\d+){3}(?::\d+)?)$/.exec(id)?.[1];
    const [camera] = given
      ? withIds(await discover({ address: given }).catch(() => []))
      : [findByName(await this.#search(LONGEST_SEARCH), id)];
    if (camera) {
      if (id.includes("@")) camera.id = id;
      this.#unlisted = [camera, ...this.#unlisted.filter((other) => other.id !== camera.id)];
      return camera;
    }
    throw new GenTLError(
      "invalidId",
      `No camera ${quoted(id)} answers on interface ${this.#card.name}. Check its power and ` +
        "cable. A camera that broadcasts do not reach needs its address in GIGERX_CAMERAS.",
    );
  }
}
