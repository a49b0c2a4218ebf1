// What a user types or clicks to mend the host, in the words of each operating system. Errors,
// warnings, `doctor` and `diagnose` take their advice from here, so that nobody is given another
// system's command. Each piece is one or two whole sentences, with commands in backticks.

export type SystemName = "linux" | "windows" | "macos";

/** `adapter` is a network interface's name. Where it is unknown, a placeholder stands in. */
export interface SystemAdvice {
  /** Lets a socket have a receive buffer of this size. */
  raiseSocketBuffer(bytes: number): string;
  /** Shows the count of datagrams that were dropped from full socket buffers. */
  showSocketDrops(): string;
  /** Gives the adapter more room for packets that the system has not fetched yet. */
  enlargeAdapterRing(adapter?: string): string;
  /** Shows the adapter's counts of damaged and of discarded packets. */
  showAdapterErrors(adapter?: string): string;
  /** Lets the adapter take IP packets of `mtu` bytes. */
  raiseMtu(mtu: number, adapter?: string): string;
  /** Lets the adapter agree on its fastest speed with the other end. */
  negotiateSpeed(adapter?: string): string;
  /** Gives the adapter a further address. */
  addAddress(address: string, prefixLength: number, adapter?: string): string;
  /** Switches an adapter on. */
  enableAdapter(adapter?: string): string;
  /** Sends what is meant for one address through this adapter. No other route changes. */
  addRoute(address: string, adapter?: string): string;
  /** Lets the adapter take packets from addresses that are not routed through it. */
  acceptAnySource(adapter?: string): string;
  /** Lets UDP from a camera through this host's firewall. */
  openFirewall(cameraAddress?: string): string;
  /** Lists the programs that have UDP ports open. */
  listUdpPorts(): string;
  /** Records whole UDP packets in a file that `gigerx diagnose` reads. */
  capture(adapter?: string): string;
  /** Records the headers of all traffic with a camera, in a file that counts its own drops. */
  captureHeaders(cameraAddress: string, adapter?: string): string;
}

/** Adapters' names come from captures too, so anything that a shell would act on is left out. */
function plainName(adapter: string | undefined, placeholder: string): string {
  return adapter && /^[\p{L}\p{N}][\p{L}\p{N} ._:@#*()-]*$/u.test(adapter) ? adapter : placeholder;
}

function unixName(adapter: string | undefined): string {
  return adapter && /^\w[\w.:@-]*$/.test(adapter) ? adapter : "INTERFACE";
}

function windowsName(adapter: string | undefined): string {
  return `"${plainName(adapter, "ADAPTER")}"`;
}

function dottedMask(prefixLength: number): string {
  const mask = 2 ** 32 - 2 ** (32 - prefixLength);
  return [24, 16, 8, 0].map((shift) => mask >>> shift & 255).join(".");
}

function dumpcapHeaders(adapter: string, camera: string): string {
  return `Capture with \`dumpcap -i ${adapter} -f "host ${camera}" -s 320 -B 256 -w again.pcapng\`.`;
}

const LINUX: SystemAdvice = {
  raiseSocketBuffer: (bytes) => `Run \`sudo sysctl -w net.core.rmem_max=${bytes}\`.`,
  showSocketDrops: () => "Watch UdpRcvbufErrors in `nstat -az`.",
  enlargeAdapterRing: (adapter) => `Run \`sudo ethtool -G ${unixName(adapter)} rx 4096\`.`,
  showAdapterErrors: (adapter) =>
    `Watch the CRC, rx_missed and rx_fifo errors in \`ethtool -S ${unixName(adapter)}\`.`,
  raiseMtu: (mtu, adapter) => `Run \`sudo ip link set ${unixName(adapter)} mtu ${mtu}\`.`,
  negotiateSpeed: (adapter) => `Run \`sudo ethtool -s ${unixName(adapter)} autoneg on\`.`,
  addAddress: (address, prefixLength, adapter) =>
    `Run \`sudo ip addr add ${address}/${prefixLength} dev ${unixName(adapter)}\`.`,
  enableAdapter: (adapter) => `Run \`sudo ip link set ${unixName(adapter)} up\`.`,
  addRoute: (address, adapter) =>
    `Run \`sudo ip route add ${address}/32 dev ${unixName(adapter)}\`.`,
  // sysctl writes a dot in an adapter's name as a slash.
  acceptAnySource: (adapter) =>
    "Run `sudo sysctl -w net.ipv4.conf.all.rp_filter=0 " +
    `net.ipv4.conf.${unixName(adapter).replaceAll(".", "/")}.rp_filter=0\`.`,
  openFirewall: (camera = "CAMERA") =>
    `Let UDP from the camera in, as with \`sudo ufw allow proto udp from ${camera}\`. ` +
    "`sudo nft list ruleset` shows the rules in force.",
  listUdpPorts: () => "`sudo ss -uanp` lists the programs with UDP ports.",
  capture: (adapter) =>
    `Capture with \`sudo tcpdump -i ${unixName(adapter)} -s 0 -B 65536 -w run.pcap udp\`.`,
  captureHeaders: (camera, adapter = "any") => dumpcapHeaders(unixName(adapter), camera),
};

/** The settings of an adapter's driver. Their keywords are standard; their values are not. */
function adapterSetting(setting: string, adapter: string | undefined): string {
  return `In Device Manager, under the Advanced tab of the adapter ${windowsName(adapter)}, ` +
    `set ${setting}.`;
}

const WINDOWS: SystemAdvice = {
  // Windows has no system-wide cap to raise: a program gets the buffer that it asks for.
  raiseSocketBuffer: (bytes) =>
    `Set SocketBufferSize to ${Math.ceil(bytes / 1024)} (KB) in the receiving program.`,
  showSocketDrops: () =>
    'Watch "Dropped Datagrams" under "Microsoft Winsock BSP" in Performance Monitor.',
  enlargeAdapterRing: (adapter) => adapterSetting("Receive Buffers to its largest value", adapter),
  showAdapterErrors: (adapter) =>
    "In PowerShell, watch ReceivedPacketErrors and ReceivedDiscardedPackets in " +
    `\`Get-NetAdapterStatistics ${windowsName(adapter)} | Format-List *\`.`,
  // Most drivers count the 14 bytes of the Ethernet header, and offer 4088 and 9014.
  raiseMtu: (mtu, adapter) =>
    mtu > 1500
      ? adapterSetting(`Jumbo Packet to ${mtu + 14} bytes or more`, adapter)
      : `As administrator, run \`netsh interface ipv4 set subinterface ${windowsName(adapter)} ` +
        `mtu=${mtu}\`.`,
  negotiateSpeed: (adapter) => adapterSetting("Speed & Duplex to Auto Negotiation", adapter),
  addAddress: (address, prefixLength, adapter) =>
    `As administrator, run \`netsh interface ipv4 add address ${windowsName(adapter)} ` +
    `${address} ${dottedMask(prefixLength)}\`.`,
  enableAdapter: (adapter) =>
    `As administrator, run \`netsh interface set interface ${windowsName(adapter)} enable\`.`,
  addRoute: (address, adapter) =>
    `As administrator, run \`netsh interface ipv4 add route ${address}/32 ` +
    `${windowsName(adapter)}\`.`,
  acceptAnySource: () => "Windows does not filter packets by their source's route.",
  openFirewall: (camera = "localsubnet") =>
    "Add a Windows Firewall rule, as administrator: `netsh advfirewall firewall add rule " +
    `name=GigE dir=in action=allow protocol=UDP remoteip=${camera}\`. Delete any rule that ` +
    "blocks the program, since it would win.",
  listUdpPorts: () => "`netstat -ano -p udp` lists the programs with UDP ports.",
  capture: (adapter) =>
    `Capture with Wireshark's \`dumpcap -i ${windowsName(adapter)} -s 0 -B 64 -f udp ` +
    "-w run.pcapng`.",
  captureHeaders: (camera, adapter) => dumpcapHeaders(windowsName(adapter), camera),
};

const MACOS: SystemAdvice = {
  // The limit also covers the kernel's own bookkeeping, which is an eighth on top.
  raiseSocketBuffer: (bytes) =>
    `Run \`sudo sysctl -w kern.ipc.maxsockbuf=${Math.ceil(bytes * 1.125)}\`, or the most that ` +
    "macOS accepts.",
  showSocketDrops: () => 'Watch "dropped due to full socket buffers" in `netstat -s -p udp`.',
  enlargeAdapterRing: () =>
    "macOS cannot enlarge an adapter's ring: use larger packets, or a longer inter-packet delay.",
  showAdapterErrors: (adapter) => `Watch Ierrs in \`netstat -I ${unixName(adapter)}\`.`,
  raiseMtu: (mtu, adapter) => `Run \`sudo networksetup -setMTU ${unixName(adapter)} ${mtu}\`.`,
  negotiateSpeed: (adapter) => `Run \`sudo ifconfig ${unixName(adapter)} media autoselect\`.`,
  addAddress: (address, prefixLength, adapter) =>
    `Run \`sudo ifconfig ${unixName(adapter)} alias ${address} netmask ` +
    `${dottedMask(prefixLength)}\`.`,
  enableAdapter: (adapter) => `Run \`sudo ifconfig ${unixName(adapter)} up\`.`,
  addRoute: (address, adapter) =>
    `Run \`sudo route add -host ${address} -interface ${unixName(adapter)}\`.`,
  acceptAnySource: () => "macOS does not filter packets by their source's route.",
  openFirewall: () =>
    "In System Settings, allow the program's incoming connections under Network > Firewall, and " +
    "allow your terminal under Privacy & Security > Local Network.",
  listUdpPorts: () => "`sudo lsof -nP -iUDP` lists the programs with UDP ports.",
  capture: LINUX.capture,
  captureHeaders: (camera, adapter) => dumpcapHeaders(unixName(adapter), camera),
};

/** The advice for one system. For a capture, that is the system that it was taken on. */
export function adviceFor(system: SystemName): SystemAdvice {
  return { linux: LINUX, windows: WINDOWS, macos: MACOS }[system];
}

/** The system that a text names, such as `Deno.build.os` or the one in a pcapng file's header. */
export function systemNamedIn(text: string): SystemName | undefined {
  if (/darwin|mac ?os|os x/i.test(text)) return "macos";
  if (/windows/i.test(text)) return "windows";
  return /linux/i.test(text) ? "linux" : undefined;
}

/**
 * The system that this program runs on. Any other Unix counts as Linux. Unlike `Deno.build`, this
 * may be used while a module loads: Node and Bun must get far enough to be told to use Deno.
 */
export function hostSystem(): SystemName {
  return systemNamedIn(globalThis.Deno?.build.os ?? "") ?? "linux";
}

/** The advice for the system that this program runs on. */
export function hostAdvice(): SystemAdvice {
  return adviceFor(hostSystem());
}
