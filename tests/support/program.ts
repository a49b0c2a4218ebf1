// A user's program in a process of its own, for tests of how programs end.

import { until } from "./emulator.ts";

export const MOD = new URL("../../mod.ts", import.meta.url).href;

/** Source text that opens the camera with a heartbeat timeout too long to help, and takes a frame. */
export function streaming(address, options = {}) {
  return `const { Camera } = await import("${MOD}");
    const camera = await Camera.open("${address}", { heartbeatTimeout: 600000, ...${
    JSON.stringify(options)
  } });
    const stream = await camera.stream();
    (await stream.retrieve()).release();
    console.log("streaming");`;
}

/** Source text that runs `code` in a Worker, which is then called `worker`. */
export function inWorker(code) {
  const blob = `new Blob([${JSON.stringify(code)}])`;
  return `var worker = new Worker(URL.createObjectURL(${blob}), { type: "module" });`;
}

/** Starts Deno on `code`. `wrapper` is a command to start it through, such as nohup. */
export function program(code, { flags = ["-A"], wrapper = [] } = {}) {
  const [command, ...args] = [
    ...wrapper,
    Deno.execPath(),
    "run",
    "-q",
    "--no-prompt",
    ...flags,
    "-",
  ];
  const pipes = { stdin: "piped", stdout: "piped", stderr: "piped" };
  const child = new Deno.Command(command, { args, env: { NO_COLOR: "1" }, ...pipes }).spawn();
  const input = new Blob([code]).stream().pipeTo(child.stdin);
  const outputs = [child.stdout, child.stderr].map(async (pipe) => {
    for await (const text of pipe.pipeThrough(new TextDecoderStream())) self.output += text;
  });
  const self = {
    output: "",
    status: undefined,
    ended: Promise.all([child.status, input, ...outputs]).then(([status]) => self.status = status),
    kill: (signal) => child.kill(signal),
    count: (text) => self.output.split(text).length - 1,
    async prints(text, times = 1) {
      await until(() => self.count(text) >= times || self.status, `"${text}" is printed`);
      if (self.count(text) < times) throw new Error(`ended without "${text}": ${self.output}`);
    },
    async [Symbol.asyncDispose]() {
      if (!self.status) child.kill("SIGKILL");
      await self.ended;
    },
  };
  return self;
}
