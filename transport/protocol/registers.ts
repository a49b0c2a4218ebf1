/** Bootstrap registers: the addresses that the standard fixes for every camera. */
export const Register = {
  version: 0x0000,
  deviceMode: 0x0004,
  macHigh: 0x0008,
  currentIp: 0x0024,
  subnetMask: 0x0034,
  gateway: 0x0044,
  firstUrl: 0x0200,
  secondUrl: 0x0400,
  interfaceCount: 0x0600,
  linkSpeed: 0x0670,
  messageChannelCount: 0x0900,
  streamChannelCount: 0x0904,
  actionSignalCount: 0x0908,
  actionDeviceKey: 0x090C,
  streamCapability: 0x092C,
  capability: 0x0934,
  heartbeatTimeout: 0x0938,
  tickFrequencyHigh: 0x093C,
  tickFrequencyLow: 0x0940,
  timestampControl: 0x0944,
  latchedTimestampHigh: 0x0948,
  latchedTimestampLow: 0x094C,
  controlConfig: 0x0954,
  streamConfig: 0x0960,
  ptpStatus: 0x096C,
  privilege: 0x0A00,
  controllerPort: 0x0A04,
  controllerIp: 0x0A14,
  messagePort: 0x0B00,
  messageDestination: 0x0B10,
  messageTimeout: 0x0B14,
  messageRetries: 0x0B18,
  messageSourcePort: 0x0B1C,
  streamPort: 0x0D00,
  packetSize: 0x0D04,
  packetDelay: 0x0D08,
  streamDestination: 0x0D18,
  streamSourcePort: 0x0D1C,
  channelCapability: 0x0D20,
  channelConfig: 0x0D24,
  actionGroupKey: 0x9800,
  actionGroupMask: 0x9804,
} as const;

/** Each stream channel has its own copy of the registers from `streamPort` on, this far apart. */
const CHANNEL_BYTES = 0x40;

/** Where a stream channel has the register that `Register` lists for channel 0. */
export function channelRegister(address: number, channel: number): number {
  const perChannel = address >= Register.streamPort &&
    address < Register.streamPort + CHANNEL_BYTES;
  return perChannel ? address + channel * CHANNEL_BYTES : address;
}

/** Bits of `Register.capability`. */
export const Capability = {
  concatenation: 0x1,
  writeMemory: 0x2,
  resend: 0x4,
  event: 0x8,
  eventData: 0x10,
  pendingAck: 0x20,
  extendedStatus2: 0x0004_0000,
  extendedStatus: 0x0040_0000,
  controllerAddress: 0x0800_0000,
  linkSpeed: 0x1000_0000,
  serialNumber: 0x4000_0000,
} as const;

/** Further bits of `Register.capability`, for cameras that work in step. */
export const TimingCapability = {
  action: 0x40,
  scheduledAction: 0x0002_0000,
  ptp: 0x0008_0000,
} as const;

/** Bits of `Register.timestampControl`. */
export const TimestampControl = { reset: 0x1, latch: 0x2 } as const;

/** Bits of `Register.controlConfig`. */
export const ControlConfig = {
  heartbeatOff: 0x1,
  pendingAck: 0x2,
  extendedStatus: 0x4,
  extendedStatus2: 0x0004_0000,
} as const;

/** Bits of `Register.privilege`. */
export const Privilege = { exclusive: 0x1, control: 0x2 } as const;

/** Bits of `Register.packetSize`. */
export const PacketSizeBit = {
  fireTest: 0x8000_0000,
  doNotFragment: 0x4000_0000,
  bigEndian: 0x2000_0000,
} as const;

/** The bit of `Register.streamConfig` that turns on 64-bit block ids. */
export const EXTENDED_IDS = 0x4000_0000;

/** The bit of `Register.channelCapability` and `channelConfig` for multi-part payloads. */
export const MULTI_PART = 0x40;

/** Further bits of `Register.channelConfig`. */
export const ChannelConfig = {
  /** Keep streaming after control is lost. */
  unconditionalStreaming: 0x2,
  /** Send each frame as one packet, with no separate leader and trailer. */
  allInPackets: 0x4,
  /** Send resent packets to another address than the stream's. */
  otherResendDestination: 0x8,
} as const;
