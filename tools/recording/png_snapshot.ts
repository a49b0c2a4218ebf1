import type { PackedImage } from "../../mod.ts";
import { WorkerClient } from "../../transport/common/worker_rpc.ts";
import type { WriterApi } from "./writer/writer_worker.ts";

/** Encodes one PNG on a worker of its own. Data in shared memory must not change meanwhile. */
export async function encodePngInWorker(image: PackedImage): Promise<Uint8Array> {
  const module = new URL("./writer/writer_worker.ts", import.meta.url);
  const worker = new WorkerClient<WriterApi>(module);
  // A Frame's data is a getter, which a message would leave behind.
  const { data, width, height, pixelFormat, paddingX, bigEndian } = image;
  try {
    return await worker.call("png", { data, width, height, pixelFormat, paddingX, bigEndian });
  } finally {
    worker.terminate();
  }
}
