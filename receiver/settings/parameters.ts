// The camera's and the stream's parameters, declared once, like those of resend.

import { type Parameter, RESEND_PARAMETERS, type ResendSettings } from "../../resend/parameters.ts";
import type { ControlSettings } from "../../transport/control/control_session.ts";
import { type Backend, BACKENDS } from "../../transport/sockets/packet_socket.ts";

/** Which frames wait for a consumer that falls behind. */
export type GrabStrategy = "OneByOne" | "LatestImageOnly" | "LatestImages" | "UpcomingImage";

/** Where the camera sends its stream. */
export type TransmissionType =
  | "Unicast"
  | "Multicast"
  | "LimitedBroadcast"
  | "SubnetDirectedBroadcast"
  | "UseCameraConfig";

export interface CameraSettings extends ControlSettings {
  reconnect: boolean;
}

export interface StreamSettings extends ResendSettings {
  backend: Backend;
  streamChannel: number | undefined;
  packetSize: number | "auto" | undefined;
  autoPacketSize: boolean;
  maxNumBuffer: number | undefined;
  grabStrategy: GrabStrategy;
  outputQueueSize: number | undefined;
  socketBufferSize: number | undefined;
  receiveThreadPriority: number | undefined;
  receiveThreadPriorityOverride: boolean | undefined;
  firewallTraversalInterval: number;
  interPacketDelay: number | "auto" | undefined;
  frameTransmissionDelay: number | undefined;
  transmissionType: TransmissionType | undefined;
  destinationAddr: string | undefined;
  destinationPort: number;
  extendedIds: boolean | undefined;
  multiPart: boolean | undefined;
  bigEndianPixels: boolean | undefined;
}

export const USUAL_PRIORITY = 25;

const AS_IT_IS = "as the camera is set";

function timeout(pylon: string, help: string): Parameter {
  return { help, pylon, type: "integer", unit: "ms", range: [1, 60_000], default: 500 };
}

function retries(pylon: string, help: string): Parameter {
  return { help, pylon, type: "integer", range: [0, 20], default: 2 };
}

function ticks(pylon: string, help: string): Parameter {
  return {
    help,
    pylon,
    type: "integer",
    unit: "ticks",
    range: [0, 2 ** 32 - 1],
    otherwise: AS_IT_IS,
  };
}

export const CAMERA_PARAMETERS: Record<keyof CameraSettings, Parameter> = {
  accessMode: {
    help: "a monitor only reads and listens; Exclusive shuts monitors out",
    pylon: "AccessMode",
    type: "word",
    words: ["Monitor", "Control", "Exclusive"],
    default: "Control",
  },
  heartbeatTimeout: {
    help: "silence after which the camera drops its controller",
    pylon: "HeartbeatTimeout",
    type: "integer",
    unit: "ms",
    range: [500, 2 ** 32 - 1],
    default: 3000,
  },
  readTimeout: timeout("ReadTimeout", "the wait for the answer to a read"),
  writeTimeout: timeout("WriteTimeout", "the wait for the answer to a write"),
  maxRetryCountRead: retries("MaxRetryCountRead", "further tries of an unanswered read"),
  maxRetryCountWrite: retries("MaxRetryCountWrite", "further tries of an unanswered write"),
  waitForControl: {
    help: "how long to wait for another program to let go of the camera",
    type: "integer",
    unit: "ms",
    range: [0, 3_600_000],
    default: 0,
  },
  reconnect: {
    help: "reopen a lost camera, restore its settings and resume",
    type: "boolean",
    default: false,
  },
};

export const STREAM_PARAMETERS: Record<keyof StreamSettings, Parameter> = {
  ...RESEND_PARAMETERS,
  backend: { help: "how packets are read", type: "word", words: BACKENDS, default: "auto" },
  streamChannel: {
    help: "which of the camera's stream channels to open",
    type: "integer",
    range: [0, 15],
    otherwise: "0, the first",
  },
  packetSize: {
    help: "the size of the stream's IP packets",
    pylon: "GevSCPSPacketSize",
    type: "integer",
    unit: "bytes",
    range: [72, 65535],
    words: ["auto"],
    otherwise: "as the camera is set, lowered if the path needs that",
  },
  autoPacketSize: {
    help: "find the largest packet size that the path carries",
    pylon: "AutoPacketSize",
    type: "boolean",
    default: false,
  },
  maxNumBuffer: {
    help: "frames in the pool",
    pylon: "MaxNumBuffer",
    type: "integer",
    range: [1, 4096],
    otherwise: "10, or for small frames as many as fit 16 MiB, up to 512",
  },
  grabStrategy: {
    help: "which frames wait for a slow consumer",
    pylon: "GrabStrategy",
    type: "word",
    words: ["OneByOne", "LatestImageOnly", "LatestImages", "UpcomingImage"],
    default: "OneByOne",
  },
  outputQueueSize: {
    help: "frames that wait under LatestImages",
    pylon: "OutputQueueSize",
    type: "integer",
    range: [1, 4096],
    otherwise: "1",
  },
  socketBufferSize: {
    help: "the kernel's queue for the stream",
    pylon: "SocketBufferSize",
    type: "integer",
    unit: "KB",
    range: [4, 1_000_000],
    otherwise: "two frames, at least 16 MiB",
  },
  receiveThreadPriority: {
    help: "a real-time priority for the thread that reads packets",
    pylon: "ReceiveThreadPriority",
    type: "integer",
    range: [1, 99],
    otherwise: "an ordinary thread",
  },
  receiveThreadPriorityOverride: {
    help: `false switches that priority off; true alone means ${USUAL_PRIORITY}`,
    pylon: "ReceiveThreadPriorityOverride",
    type: "boolean",
    otherwise: "whether a priority is given",
  },
  firewallTraversalInterval: {
    help: "time between the datagrams that keep a firewall open; 0 sends none",
    pylon: "FirewallTraversalInterval",
    type: "integer",
    unit: "ms",
    range: [0, 3_600_000],
    default: 10_000,
  },
  interPacketDelay: {
    ...ticks("GevSCPD", "the camera's pause between packets; auto finds it from the loss"),
    words: ["auto"],
  },
  frameTransmissionDelay: ticks("GevSCFTD", "the camera's pause before each frame"),
  transmissionType: {
    help: "where the camera sends",
    pylon: "TransmissionType",
    type: "word",
    words: [
      "Unicast",
      "Multicast",
      "LimitedBroadcast",
      "SubnetDirectedBroadcast",
      "UseCameraConfig",
    ],
    otherwise: "Unicast, or for a monitor UseCameraConfig",
  },
  destinationAddr: {
    help: "the multicast group, or this host's address",
    pylon: "DestinationAddr",
    type: "ip",
    otherwise: "the address that reaches the camera",
  },
  destinationPort: {
    help: "the stream's port; 0 picks a free one",
    pylon: "DestinationPort",
    type: "integer",
    range: [0, 65535],
    default: 0,
  },
  extendedIds: { help: "ask for 64-bit block ids", type: "boolean", otherwise: AS_IT_IS },
  multiPart: { help: "ask for multi-part payloads", type: "boolean", otherwise: AS_IT_IS },
  bigEndianPixels: {
    help: "whether the camera's 16-bit samples come high byte first",
    type: "boolean",
    otherwise: "by its settings, its model and its samples",
  },
};
