// A reader's terminal: it runs a page's commands in order, on a host with simulated cameras.

import assert from "node:assert/strict";
import { Namespace } from "../../../tools/dev/bench/network/namespace.ts";
import { CLI } from "../../support/cli.ts";
import { sleep } from "../../support/emulator.ts";

const TIME_LIMIT = 300_000;
/** Only these leave the namespace, since they need a package registry. */
const INSTALLS = /^(npm|\S*pip) install /;
const RUNS_UNTIL_STOPPED = /#.*until Ctrl-C/;
const STARTS_EMULATOR = /gigerx emulate .*&( +#.*)?$/;

/** Splits a block where a reader would wait or press a key. The lines between run in one shell. */
function piecesOf(block) {
  const pieces = [""];
  for (const line of block.trim().split("\n")) {
    const alone = [INSTALLS, RUNS_UNTIL_STOPPED, STARTS_EMULATOR].some((kind) => kind.test(line));
    if (alone) pieces.push(line, "");
    else pieces[pieces.length - 1] += line + "\n";
  }
  return pieces.filter((piece) => piece.trim());
}

/** A host whose port eth1 leads to a switch, with a camera at each address. They lose 1 %. */
async function startHost(addresses, cleanUp) {
  const [host, theSwitch] = [await Namespace.create(), await Namespace.create()]
    .map((namespace) => cleanUp.use(namespace));
  const plugIn = (namespace, address, socket) =>
    theSwitch.shell(`ip link add ${socket} type veth peer name eth1 netns ${namespace.pid}
      ip link set ${socket} master switch up
      nsenter -t ${namespace.pid} -n sh -ec 'ip addr add ${address}/24 dev eth1; ip link set eth1 up'`);
  await theSwitch.shell("ip link add switch type bridge; ip link set switch up");
  await plugIn(host, "192.0.2.1", "host");
  await Promise.all(addresses.map(async (address, index) => {
    const camera = cleanUp.use(await Namespace.create());
    await plugIn(camera, address, `camera${index}`);
    const flags = ["--discoverable", "--loss", "1%", "--serial", `${21234567 + index}`];
    const emulator = camera.spawn(Deno.execPath(), "run", "-A", CLI, "emulate", address, ...flags);
    await cleanUp.use(emulator).printed("listening");
  }));
  return host;
}

export class Terminal {
  #cleanUp = new AsyncDisposableStack();
  #log = Deno.makeTempFileSync();
  #host;

  /** `env` is the whole environment. What a command exports is added to it. */
  static async open(cwd, env, cameras) {
    const terminal = Object.assign(new Terminal(), { cwd, env });
    terminal.#cleanUp.defer(() => Deno.remove(terminal.#log));
    try {
      terminal.#host = await startHost(cameras, terminal.#cleanUp);
    } catch (error) {
      await terminal[Symbol.asyncDispose]();
      throw error;
    }
    return terminal;
  }

  /** All that the commands have printed. */
  get output() {
    return Deno.readTextFileSync(this.#log);
  }

  async type(block) {
    for (const piece of piecesOf(block)) await this.#run(piece);
  }

  async #run(commands) {
    const start = this.output.length;
    const printed = () => this.output.slice(start);
    const { shell, ended } = this.#startShell(commands);
    let status;
    ended.then((ending) => status = ending);
    const waitFor = async (condition) => {
      for (const deadline = Date.now() + TIME_LIMIT; !condition(); await sleep(50)) {
        assert.ok(Date.now() < deadline, `${commands}\ndid not finish:\n${printed()}`);
      }
    };
    if (RUNS_UNTIL_STOPPED.test(commands)) {
      await waitFor(() => status || /http:\S+\n|\d fps|listening/.test(printed()));
      assert.ok(!status, `${commands}\nended by itself:\n${printed()}`);
      const url = printed().match(/http:\S+/)?.[0];
      if (url) assert.match(await this.#fetch(url), /<canvas/);
      Deno.kill(-shell.pid, "SIGINT");
    }
    await waitFor(() => status);
    assert.equal(status.code, 0, `${commands}\nfailed:\n${printed()}`);
    if (STARTS_EMULATOR.test(commands)) await waitFor(() => printed().includes("listening"));
    const exported = new TextDecoder().decode(status.stdout).split("\0").filter(Boolean);
    this.env = Object.fromEntries(exported.map((pair) => pair.split(/=(.*)/s, 2)));
  }

  async #fetch(url) {
    const program = "console.log(await (await fetch(Deno.args[0])).text())";
    return (await this.#host.spawn(Deno.execPath(), "eval", program, url).ended).stdout;
  }

  /** The shell leads a process group of its own, which Ctrl-C and the clean-up are sent to. */
  #startShell(commands) {
    const script = `trap : INT\n{\n${commands}\n} >>"$0" 2>&1\nenv -0`;
    const enter = INSTALLS.test(commands) ? [] : ["nsenter", "-t", `${this.#host.pid}`, "-n"];
    const shell = new Deno.Command("setsid", {
      args: [...enter, "bash", "-eo", "pipefail", "-c", script, this.#log],
      cwd: this.cwd,
      env: this.env,
      clearEnv: true,
      stdin: "null",
      stdout: "piped",
    }).spawn();
    const ended = shell.output();
    this.#cleanUp.defer(async () => {
      try {
        Deno.kill(-shell.pid, "SIGKILL");
      } catch {
        // It left nothing in the background.
      }
      await ended;
    });
    return { shell, ended };
  }

  [Symbol.asyncDispose]() {
    return this.#cleanUp.disposeAsync();
  }
}
