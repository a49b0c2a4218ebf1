/**
 * Shares one link among cameras, by the procedure in appendix B of Basler's ace manual. It is
 * plain arithmetic on the caller's thread; only live.ts talks to cameras.
 *
 * ```ts
 * import { planBandwidth } from "gigerx/planning";
 *
 * const camera = { payloadBytes: 1920 * 1080, frameRate: 25 };
 * const plan = planBandwidth([camera, camera], { packetSize: 1500, reservePercent: 5 });
 * console.log(plan.fits, plan.cameras[0].interPacketDelayTicks);
 * ```
 *
 * @module
 */

export { planBandwidth } from "./plan.ts";
export type { CameraDemand, CameraPlan, Pacing, Plan, PlanOptions } from "./plan.ts";
