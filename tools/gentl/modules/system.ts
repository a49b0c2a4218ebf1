// The system module: the producer itself, and its list of interfaces.

import { basename } from "node:path";
import { quoted } from "../../../transport/common/text.ts";
import { VERSION } from "../../output/version.ts";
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
import {
  GENTL_VERSION,
  GenTLError,
  Info,
  type InfoTable,
  MODEL,
  TRANSPORT_TYPE,
  VENDOR,
} from "../standard.ts";
import { InterfaceModule } from "./interface.ts";
import { type Link, Module, type OpenRequest } from "./module.ts";
import { interfaceInfo, type NetworkCard, networkCards } from "./network_cards.ts";

export function systemInfo(libraryPath: string): InfoTable {
  return {
    0: () => Info.string(VENDOR), // The id.
    1: () => Info.string(VENDOR),
    2: () => Info.string(MODEL),
    3: () => Info.string(VERSION),
    4: () => Info.string(TRANSPORT_TYPE),
    5: () => Info.string(basename(libraryPath)),
    6: () => Info.string(libraryPath),
    7: () => Info.string(MODEL), // The name to display.
    8: () => Info.int32(1), // Text is UTF-8.
    9: () => Info.uint32(GENTL_VERSION.major),
    10: () => Info.uint32(GENTL_VERSION.minor),
  };
}

export class SystemModule extends Module {
  readonly info: InfoTable;
  readonly port: FeaturePort;
  readonly #opened = new Map<string, InterfaceModule>();
  #cards: NetworkCard[] = [];

  constructor(link: Link, libraryPath: string) {
    super(link);
    this.info = systemInfo(libraryPath);
    this.port = new FeaturePort({ id: VENDOR, module: "TLSystem", name: "TLPort" }, {
      SystemInformation: [
        text("TLID", () => VENDOR),
        text("TLVendorName", () => VENDOR),
        text("TLModelName", () => MODEL),
        text("TLVersion", () => VERSION),
        text("TLPath", () => libraryPath),
        transportType("TLType"),
        integer("GenTLVersionMajor", () => GENTL_VERSION.major),
        integer("GenTLVersionMinor", () => GENTL_VERSION.minor),
      ],
      InterfaceEnumeration: [
        command("InterfaceUpdateList", () => this.updateList()),
        ...selected("InterfaceSelector", () => this.#cards, (card) => [
          text("InterfaceID", () => card().name),
          mac("GevInterfaceMACAddress", () => card().mac),
          address("GevInterfaceDefaultIPAddress", () => card().addresses[0].ip),
          address("GevInterfaceDefaultSubnetMask", () => card().addresses[0].mask),
        ]),
      ],
    });
  }

  override get childIds(): string[] {
    return this.#cards.map(({ name }) => name);
  }

  override updateList(): boolean {
    const before = JSON.stringify(this.#cards);
    this.#cards = networkCards();
    return JSON.stringify(this.#cards) !== before;
  }

  override childInfo(id: string): InfoTable {
    return interfaceInfo(this.#find(id));
  }

  protected override createChild({ id, link }: OpenRequest): Module {
    if (this.#opened.get(id)?.isClosed === false) {
      throw new GenTLError("resourceInUse", `Interface ${id} is open already. Use that handle.`);
    }
    const module = new InterfaceModule(link, this.#find(id));
    this.#opened.set(id, module);
    return module;
  }

  #find(id: string): NetworkCard {
    const present = networkCards();
    const card = [...present, ...this.#cards].find(({ name }) => name === id);
    if (card) return card;
    const names = present.map(({ name }) => name).join(", ") || "none has an IPv4 address";
    throw new GenTLError("invalidId", `There is no interface ${quoted(id)}. Choose: ${names}.`);
  }
}
