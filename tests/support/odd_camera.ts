// A small camera with the habits that spoil a first grab. It shares no code with the emulator.
// As a program it takes its options as JSON, and serves port 3956 until it is ended.

import { createSocket } from "node:dgram";
import { words } from "../../transport/common/bytes.ts";
import { formatIp, parseIp } from "../../transport/protocol/address.ts";
import { description, entries, node, register } from "./genicam.ts";

const XML_AT = 0x100000;
export const [PORT, SIZE, DESTINATION, BIG_ENDIAN] = [0xD00, 0xD04, 0xD18, 0x20000000];
const FORMATS = [0x01080001, 0x01100005, 0x01100007];
const CHOICES = {
  AcquisitionMode: ["Continuous"],
  PixelFormat: ["Mono8", "Mono12", "Mono16"],
  TriggerSelector: ["FrameStart", "FrameBurstStart", "AcquisitionStart"],
  TriggerMode: ["Off", "On"],
  ExposureMode: ["Timed", "Off"],
  ExposureAuto: ["Off", "Continuous"],
  AcquisitionFrameRateAuto: ["Off", "Continuous"],
};
const SETTINGS = {
  Width: 128,
  Height: 64,
  OffsetY: 0,
  ExposureTime: 1000,
  AcquisitionFrameRate: 100,
  AcquisitionFrameRateEnabled: 1,
  Acquire: 0,
  ...Object.fromEntries(Object.keys(CHOICES).map((name) => [name, 0])),
};
/** The camera works these out itself, so its description does not show what they depend on. */
const DERIVED = {
  PayloadSize: (s) => s.Width * s.Height * (s.PixelFormat ? 2 : 1),
  HeightpMax: (s) => 480 - s.OffsetY,
  ExposureTimepIsAvailable: (s) => s.ExposureMode === 0,
  ExposureTimepIsLocked: (s) => s.ExposureAuto,
  AcquisitionFrameRatepIsAvailable: (s) => s.AcquisitionFrameRateEnabled,
  AcquisitionFrameRatepIsLocked: (s) => s.AcquisitionFrameRateAuto,
};
const NAMES = [...Object.keys(SETTINGS), ...Object.keys(DERIVED)];
export const addressOf = (name) => 0x10000 + 4 * NAMES.indexOf(name);

const XML = new TextEncoder().encode(description(
  ...NAMES.map((name) =>
    register("IntReg", `${name}Reg`, addressOf(name), name in DERIVED ? { AccessMode: "RO" } : {})
  ),
  ...[...Object.keys(SETTINGS), "PayloadSize"].map((name) => {
    const fields = { pValue: `${name}Reg`, Streamable: "Yes" };
    for (const tag of ["pMax", "pIsAvailable", "pIsLocked"]) {
      if (name + tag in DERIVED) fields[tag] = `${name}${tag}Reg`;
    }
    if (name in CHOICES) return node("Enumeration", name, fields, entries(...CHOICES[name]));
    return node(name.endsWith("Enabled") ? "Boolean" : "Integer", name, fields);
  }),
  node("Command", "AcquisitionStart", {
    pIsLocked: "AcquireReg",
    pValue: "AcquireReg",
    CommandValue: 1,
  }),
  node("Command", "AcquisitionStop", { pValue: "AcquireReg", CommandValue: 0 }),
));

/** The true value of each pixel of every frame. */
export const pixelValue = (index, format = "Mono8") =>
  index * 5 % (format === "Mono8" ? 251 : 4001);

function bound(port, ip) {
  const socket = createSocket("udp4");
  return new Promise((resolve) => socket.bind(port, ip, () => resolve(socket)));
}

/**
 * `mtu` stands for the path, and does not hold back `testPackets: "fragmented"`. `armed` lists the
 * triggers that are on. `swaps` sends big-endian whatever it is told; `keepsBit` refuses to clear
 * that bit. `staleSize` is the packet size that it uses until the register is first written.
 */
export async function oddCamera(options = {}) {
  const { ip = "127.0.0.1", mask = "255.0.0.0", vendor = "Odd", model = "Camera", step = 1 } =
    options;
  const control = await bound(options.port ?? 0, options.port ? "0.0.0.0" : ip);
  const stream = await bound(0, ip);
  control.setBroadcast(true);
  const memory = new Uint8Array(0x400);
  const text = (value) => new TextEncoder().encode(value);
  memory.set(words(0x20000, options.littleEndian ? 1 : 0x80000001, 0x200, parseIp(ip)));
  memory.set(words(parseIp(ip)), 0x24);
  memory.set(words(parseIp(mask)), 0x34);
  memory.set(text(vendor), 0x48);
  memory.set(text(model), 0x68);
  memory.set(text(`Local:odd.xml;${XML_AT.toString(16)};${XML.length.toString(16)}`), 0x200);

  const self = {
    address: `${ip}:${control.address().port}`,
    mtu: options.mtu ?? Infinity,
    settings: { ...SETTINGS, ...options.settings },
    armed: new Set(options.armed),
    registers: {
      0x934: 0x08000000,
      0xD1C: stream.address().port,
      [SIZE]: options.packetSize ?? 1500,
    },
    /** Every read and write but the heartbeat's, as [kind, address]. */
    log: [],
    async [Symbol.asyncDispose]() {
      clearInterval(timer);
      await Promise.all(
        [control, stream].map((socket) => new Promise((done) => socket.close(done))),
      );
    },
  };
  const { settings, registers } = self;
  const selected = () => CHOICES.TriggerSelector[settings.TriggerSelector];
  let { staleSize } = options;
  let block = 0;

  function send(bytes, mtu = self.mtu) {
    if (!registers[PORT] || bytes.length + 28 > mtu) return;
    stream.send(bytes, registers[PORT], formatIp(registers[DESTINATION]), () => {});
  }

  function read(address) {
    const name = NAMES[(address - 0x10000) / 4];
    if (name === "TriggerMode") return self.armed.has(selected());
    return DERIVED[name]?.(settings) ?? settings[name] ?? registers[address] ?? 0;
  }

  function write(address, value, from) {
    const name = NAMES[(address - 0x10000) / 4];
    if (name === "TriggerMode") self.armed[value ? "add" : "delete"](selected());
    else if (name) settings[name] = value;
    else if (address !== SIZE) registers[address] = value;
    else {
      const size = (value & 0xFFFF) - (value & 0xFFFF) % step;
      registers[SIZE] = value & 0x60000000 | size | (options.keepsBit ? BIG_ENDIAN : 0);
      staleSize = undefined;
      if (value >>> 31 && options.testPackets !== "never") {
        send(new Uint8Array(size - 28), options.testPackets === "fragmented" ? Infinity : self.mtu);
      }
    }
    if (address !== 0xA00 || options.hidesController) return;
    Object.assign(registers, { 0xA04: from.port, 0xA14: parseIp(from.address) });
  }

  control.on("message", (bytes, from) => {
    const code = bytes.readUInt16BE(2);
    if (![2, 0x80, 0x82, 0x84].includes(code) || self.deaf) return;
    const [address, value] = [8, 12].map((at) => bytes.length > at ? bytes.readUInt32BE(at) : 0);
    if (address >> 8 !== 0xA) self.log.push([code === 0x82 ? "write" : "read", address]);
    let reply = memory.subarray(0, 0xF8);
    if (code === 0x80) reply = words(Number(read(address)));
    if (code === 0x82) reply = (write(address, value, from), words(1));
    if (code === 0x84) {
      reply = new Uint8Array(4 + value);
      reply.set(words(address));
      reply.set((address < XML_AT ? memory : XML).subarray(address % XML_AT).subarray(0, value), 4);
    }
    const header = words(code + 1, reply.length << 16 | bytes.readUInt16BE(6));
    control.send(Uint8Array.of(...header, ...reply), from.port, from.address, () => {});
  });

  const timer = setInterval(() => {
    if (!settings.Acquire || self.armed.size > 0 || settings.ExposureTime > 1e6 || self.silent) {
      return;
    }
    const { Width, Height, PixelFormat } = settings;
    const data = new Uint8Array(DERIVED.PayloadSize(settings));
    const little = !options.swaps && !(registers[SIZE] & BIG_ENDIAN);
    const view = new DataView(data.buffer);
    for (let i = 0; i < Width * Height; i++) {
      if (PixelFormat) view.setUint16(2 * i, pixelValue(i, "wide"), little);
      else data[i] = pixelValue(i);
    }
    let id = 0;
    block++;
    const packet = (kind, body) => send(Uint8Array.of(...words(block, kind << 24 | id++), ...body));
    // The clock counts a millisecond for each frame, from 1 s on.
    const ticks = (1000 + block) * (registers[0x940] ?? 1000) / 1000;
    packet(1, words(1, 0, ticks, FORMATS[PixelFormat], Width, Height, 0, 0, 0));
    const stride = (staleSize ?? registers[SIZE] & 0xFFFF) - 36;
    for (let at = 0; at < data.length && stride > 0; at += stride) {
      packet(3, data.subarray(at, at + stride));
    }
    packet(2, words(1, Height));
  }, 20);
  return self;
}

if (import.meta.main) {
  await oddCamera({ port: 3956, mask: "255.255.255.0", ...JSON.parse(Deno.args[0]) });
  console.log("ready");
}
