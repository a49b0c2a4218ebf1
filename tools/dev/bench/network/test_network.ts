// Cameras, a switch and a host, each in a network namespace, with losses made by the Linux kernel.
// It needs root, iproute2 and nftables. Nothing in it can reach another network.
//
//   camera 0: eth0 192.0.2.10 --- camera0 [          ]
//   camera 1: eth0 192.0.2.11 --- camera1 [  bridge  ] uplink --- host: eth0 192.0.2.1
//
//   await using network = await TestNetwork.create({ cameras: 2 });
//   await network.limitRate(100, 30_000);
//   await using camera = await network.startCamera(0, "--width 320 --height 240 --fps 20");
//   await using capture = await network.startCapture("run.pcap");
//   await network.gigerx("grab", network.cameraAddress(0), "--frames", "20").ended;
//   const { queueDrops } = await network.counters();

import { fileURLToPath } from "node:url";
import { Namespace, type Program } from "./namespace.ts";

const CLI = fileURLToPath(new URL("../../../cli.ts", import.meta.url));
const GIGERX = [Deno.execPath(), "run", "--quiet", "-A", CLI];
const BURST_BYTES = 10_000;

export const HOST_ADDRESS = "192.0.2.1";
export const LOOPBACK_ADDRESS = "127.0.0.1";

/** An nftables match for the stream's packets, resends included. */
export const STREAM_PACKETS = `ip daddr ${HOST_ADDRESS} udp sport != 3956`;
/** An nftables match for resend requests. */
export const RESEND_REQUESTS = "udp dport 3956 @th,80,16 0x40";

/** What the kernel counted since the network was made. */
export interface KernelCounters {
  /** Packets that did not fit the queue of `limitRate`. */
  queueDrops: number;
  /** Packets that matched each rule given to `filter`, by place and in order. */
  filterDrops: { path: number[]; host: number[] };
  /** Datagrams that did not fit a socket buffer of the host. */
  socketDrops: number;
}

export interface CaptureOptions {
  /** tcpdump writes pcap; dumpcap writes pcapng, which records its own drops. Default tcpdump. */
  program?: "tcpdump" | "dumpcap";
  /** Default 320. */
  snapLength?: number;
  /** In KiB; dumpcap rounds it up to whole MiB. Default 16384. */
  bufferKb?: number;
  /** A pcap filter expression. Default: everything. */
  filter?: string;
}

export class TestNetwork implements AsyncDisposable {
  readonly host: Namespace;
  readonly bridge: Namespace;
  readonly cameras: Namespace[];

  private constructor([host, bridge, ...cameras]: Namespace[]) {
    this.host = host;
    this.bridge = bridge;
    this.cameras = cameras;
  }

  /** Every link starts clean, as fast as the machine, and with the same MTU. */
  static async create({ cameras = 1, mtu = 9000 } = {}): Promise<TestNetwork> {
    await using untilWired = new AsyncDisposableStack();
    const namespaces: Namespace[] = [];
    while (namespaces.length < cameras + 2) {
      namespaces.push(untilWired.use(await Namespace.create()));
    }
    const network = new TestNetwork(namespaces);
    await network.#wire(mtu);
    untilWired.move();
    return network;
  }

  cameraAddress(index: number): string {
    return `192.0.2.${10 + index}`;
  }

  /** Makes the switch's port to the host a slow link with a queue. It may be called again. */
  async limitRate(mbps: number, queueBytes: number, burstBytes = BURST_BYTES): Promise<void> {
    await this.bridge.shell(queueCommand("uplink", mbps, queueBytes, burstBytes));
  }

  /** The same for the host's loopback, on which `startLoopbackCamera` sends. */
  async limitLoopbackRate(mbps: number, queueBytes: number): Promise<void> {
    await this.host.shell(queueCommand("lo", mbps, queueBytes, BURST_BYTES));
  }

  /**
   * Adds an nftables rule, such as `${STREAM_PACKETS} numgen random mod 100 < 2`. On the `path` it
   * acts in the switch, in both directions, so a capture on the host lacks what it drops. On the
   * `host` it is the input firewall, which acts after the capture has seen the packet.
   */
  async filter(place: "path" | "host", match: string, verdict = "drop"): Promise<void> {
    const [namespace, family, hook] = place === "path"
      ? [this.bridge, "bridge", "forward"]
      : [this.host, "inet", "input"];
    await namespace.shell(
      `nft 'add table ${family} filter
        add chain ${family} filter ${hook} { type filter hook ${hook} priority 0; }
        add rule ${family} filter ${hook} ${match} counter ${verdict}'`,
    );
  }

  async removeFilters(place: "path" | "host"): Promise<void> {
    await (place === "path" ? this.bridge : this.host).shell("nft flush ruleset");
  }

  /** Makes the switch drop, without a word, larger packets on their way to the host. */
  async setPathMtu(mtu: number): Promise<void> {
    await this.bridge.shell(`ip link set uplink mtu ${mtu}`);
  }

  /** Runs `gigerx emulate` with these flags. Once stopped, it prints its counts as JSON. */
  startCamera(index: number, flags = ""): Promise<Program> {
    return emulate(this.cameras[index], this.cameraAddress(index), flags);
  }

  /** The same on the host itself, at LOOPBACK_ADDRESS. */
  startLoopbackCamera(flags: string): Promise<Program> {
    return emulate(this.host, LOOPBACK_ADDRESS, flags);
  }

  /** Runs a gigerx command on the host. */
  gigerx(...args: string[]): Program {
    return this.host.spawn(...GIGERX, ...args);
  }

  /** Captures on the host's interface until stopped. Its standard error then tells its drops. */
  async startCapture(file: string, options: CaptureOptions = {}): Promise<Program> {
    const { program = "tcpdump", snapLength = 320, bufferKb = 16384, filter = "" } = options;
    const own = program === "tcpdump"
      ? ["-Z", "root", "--immediate-mode", "-B", `${bufferKb}`, filter]
      : ["-q", "-B", `${Math.ceil(bufferKb / 1024)}`, "-f", filter];
    const capture = this.host.spawn(
      program,
      "-i",
      "eth0",
      "-s",
      `${snapLength}`,
      "-w",
      file,
      ...own,
    );
    await capture.printed(program === "tcpdump" ? "listening" : "File:");
    return capture;
  }

  async counters(): Promise<KernelCounters> {
    const path = await this.bridge.shell("tc -s qdisc show dev uplink; nft list ruleset");
    const host = await this.host.shell("nstat -asz UdpRcvbufErrors; nft list ruleset");
    const matched = (text: string): number[] =>
      Array.from(text.matchAll(/counter packets (\d+)/g), ([, packets]) => Number(packets));
    return {
      queueDrops: Number(/dropped (\d+)/.exec(path)?.[1] ?? 0),
      filterDrops: { path: matched(path), host: matched(host) },
      socketDrops: Number(/UdpRcvbufErrors +(\d+)/.exec(host)?.[1] ?? 0),
    };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const namespace of [this.host, this.bridge, ...this.cameras]) {
      await namespace[Symbol.asyncDispose]();
    }
  }

  async #wire(mtu: number): Promise<void> {
    const ends = [
      { namespace: this.host, port: "uplink", address: HOST_ADDRESS },
      ...this.cameras.map((namespace, index) => ({
        namespace,
        port: `camera${index}`,
        address: this.cameraAddress(index),
      })),
    ];
    await this.bridge.shell([
      "ip link add name switch up type bridge",
      ...ends.map(({ namespace, port }) =>
        `ip link add name ${port} mtu ${mtu} master switch up type veth ` +
        `peer name eth0 mtu ${mtu} netns ${namespace.pid}`
      ),
    ].join("\n"));
    for (const { namespace, address } of ends) {
      // With one segment at a time, the kernel queues, drops and captures single packets.
      await namespace.shell(
        `ip address add ${address}/24 broadcast + dev eth0
        ip link set eth0 gso_max_segs 1 up
        ip route add default dev eth0`,
      );
    }
  }
}

async function emulate(namespace: Namespace, address: string, flags: string): Promise<Program> {
  const args = `emulate ${address} --json --seconds 600 ${flags}`.trim().split(/ +/);
  const camera = namespace.spawn(...GIGERX, ...args);
  await camera.printed("listening");
  return camera;
}

function queueCommand(device: string, mbps: number, bytes: number, burstBytes: number): string {
  // The overhead makes it count Ethernet's checksum, preamble and gap, as a real port does.
  return `tc qdisc replace dev ${device} root stab overhead 24 mtu 16384 tsize 4096 ` +
    `tbf rate ${Math.round(mbps * 1000)}kbit burst ${burstBytes} limit ${bytes}`;
}
