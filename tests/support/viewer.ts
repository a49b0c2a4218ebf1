// A viewer on an emulator, and the requests that its page would make.

import { Camera } from "../../mod.ts";
import { PICTURE_HEADER } from "../../tools/viewer/shared/messages.ts";
import { startViewer } from "../../tools/viewer/viewer.ts";
import { Emulator, until } from "./emulator.ts";

export const SMALL_CAMERA = { width: 96, height: 64, fps: 50, memoryFrames: 64 };

export function client(url) {
  const post = (path, body) =>
    fetch(url + path, { method: "POST", headers: { origin: new URL(url).origin }, body });
  const self = {
    url,
    post,
    async call(name, request = {}) {
      const response = await post(name, JSON.stringify(request));
      const answer = await response.json();
      if (!response.ok) throw new Error(answer.message);
      return answer;
    },
    status: async () => (await self.call("status", { afterColumn: 0 })).camera,
    /** The first picture above `after` that passes `wanted`. */
    async picture(wanted = () => true, after = 0) {
      let picture;
      await until(async () => {
        const response = await fetch(`${url}picture?after=${after}`);
        const data = await response.bytes();
        if (response.status !== 200) return false;
        const facts = JSON.parse(response.headers.get(PICTURE_HEADER));
        picture = { ...facts, blockId: BigInt(facts.blockId), data };
        after = facts.number;
        return wanted(picture);
      }, `a picture with ${wanted}`);
      return picture;
    },
  };
  return self;
}

/** `await using` closes the viewer and the emulator, and removes the folder for recordings. */
export async function viewerRig({ camera, link, stream = {}, open = {} } = {}) {
  await using stack = new AsyncDisposableStack();
  const folder = stack.adopt(
    Deno.makeTempDirSync(),
    (path) => Deno.remove(path, { recursive: true }),
  );
  const emulator = stack.use(
    await Emulator.start({ camera: { ...SMALL_CAMERA, ...camera }, link }),
  );
  const viewer = stack.use(
    await startViewer({
      address: emulator.address,
      folder,
      stream,
      openCamera: (address) => Camera.open(address, { reconnect: true, ...open }),
    }),
  );
  const running = stack.move();
  return {
    ...client(viewer.url),
    emulator,
    viewer,
    folder,
    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
}
