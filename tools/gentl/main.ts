// gigerx as a GenTL producer. A vision program loads the C library in library/, which starts this
// file in a Deno process and forwards the program's calls over standard input and output.
// Everything here runs on that process's main thread; each camera has its usual workers.

import { Channel, type Message } from "./channel.ts";
import { Producer } from "./producer.ts";
import { toGenTLError } from "./standard.ts";

/** The library ends a process that stays silent while a request waits. */
const STILL_WORKING_INTERVAL = 1000;
/** How long cameras may take to be released once the host has gone, in ms. */
const RELEASE_LIMIT = 2000;

const channel = new Channel({
  read: (into: Uint8Array): Promise<number | null> => Deno.stdin.read(into),
  write: (bytes: Uint8Array): Promise<number> => Deno.stdout.write(bytes),
});
const producer = new Producer(channel);

async function reply(request: Message): Promise<void> {
  const timer = setInterval(
    () => channel.send({ operation: "stillWorking" }),
    STILL_WORKING_INTERVAL,
  );
  try {
    channel.send({ operation: "reply", id: request.id, ...await producer.handle(request) });
  } catch (thrown) {
    const { code, message } = toGenTLError(thrown);
    const payload = new TextEncoder().encode(message);
    channel.send({ operation: "reply", id: request.id, code, payload });
  } finally {
    clearInterval(timer);
  }
}

await channel.serve(reply);
setTimeout(() => Deno.exit(), RELEASE_LIMIT);
await producer.close();
Deno.exit();
