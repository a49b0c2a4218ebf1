// Changes to features. The stream is stopped for those that need it, and only for those.

import type { Camera } from "../../../mod.ts";
import { unmetPrerequisites } from "../../../receiver/investigation/refused_feature.ts";
import { parsePfs, pfsProblems } from "../../../receiver/settings/pfs.ts";
import { isFeatureFault, REPORTED_BY_CAMERA } from "../../../transport/genicam/features.ts";
import type { LoadResult } from "../shared/messages.ts";
import type { Session } from "./session.ts";

/** These change the size of a frame. Not every camera locks them, and frames in flight would fail. */
const CHANGES_FRAME_SIZE =
  /^(Width|Height|PixelFormat|(Binning|Decimation)(Horizontal|Vertical)|ChunkModeActive|ChunkEnable|UserSetLoad|GevSCPSPacketSize)$/;

/** Whether a write that was refused during the acquisition may succeed without it. */
async function stoppingMayHelp(camera: Camera, name: string, error: unknown): Promise<boolean> {
  // A write that the camera took, and only then complained of, must not be sent twice.
  if (!isFeatureFault(error) || error.message.includes(REPORTED_BY_CAMERA)) return false;
  if (error.code === "camera-status") return true;
  if (error.code !== "feature-refused") return false;
  const { locked, access } = await camera.describe(name);
  if (!locked && access !== "NA") return false;
  // A mode such as ExposureAuto locks its feature whether the stream runs or not.
  const unmet = await unmetPrerequisites(camera, name);
  return unmet.every(({ wanted }) => typeof wanted === "number");
}

/** Runs `write`, which sets the feature `name`, with the stream stopped if that is needed. */
export function changeFeature(
  session: Session,
  name: string,
  write: () => Promise<void>,
): Promise<void> {
  return session.change(async (whileStopped) => {
    if (CHANGES_FRAME_SIZE.test(name)) return await whileStopped(write);
    try {
      await write();
    } catch (error) {
      if (!session.streaming || !await stoppingMayHelp(session.camera, name, error)) throw error;
      await whileStopped(write);
    }
  });
}

/** Sets a feature to the value that this text stands for, or runs a command. */
export function setFeature(session: Session, name: string, value: string): Promise<void> {
  const { camera } = session;
  if (name === "AcquisitionStart") return session.start();
  if (name === "AcquisitionStop" || name === "AcquisitionAbort") return session.stop();
  // A trigger is not finished until its exposure is, and nothing else should wait for that.
  const write = (): Promise<void> =>
    name === "TriggerSoftware" ? camera.execute(name) : camera.set(name, value);
  return changeFeature(session, name, write);
}

export async function loadPfs(session: Session, file: Uint8Array): Promise<LoadResult> {
  // A bad file is refused before the stream is stopped.
  const total = parsePfs(file).length;
  const report = await session.whileStopped(() => session.camera.loadFeatures(file));
  const problems = pfsProblems(report)
    .map(({ line, reason }) => line > 0 ? `Line ${line}: ${reason}` : reason);
  return { applied: report.applied, total, problems };
}
