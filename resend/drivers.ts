// This folder decides when a lost packet is requested again, and when a frame is given up. It has
// no socket and no clock, and imports nothing from the other folders. The receiver core calls it,
// so for a live camera it runs on the stream worker's thread.
//
// window/ records which packets of one frame have arrived and which were requested. A policy in
// policies/ reads that record and chooses the requests. Users call a policy a "driver", as Basler
// does.
//
// To add a policy:
// 1. Extend ResendPolicy (policy.ts) in a new file in policies/. filter.ts is the smallest example.
// 2. Add its name to `DRIVERS` and `Driver` in parameters.ts, and its class to `POLICIES` below.
// 3. Declare any parameter of its own in parameters.ts. Options, flags and help follow from that,
//    and `deno task docs` updates the table in docs/resend.md.
// The tests that use `forEachDriver` then run it too.

import { AdaptivePolicy } from "./policies/adaptive.ts";
import { FilterPolicy } from "./policies/filter.ts";
import type { ResendSettings } from "./parameters.ts";
import { PerformancePolicy } from "./policies/performance.ts";
import { type PolicyContext, ResendPolicy } from "./policy.ts";

const POLICIES = { adaptive: AdaptivePolicy, filter: FilterPolicy, performance: PerformancePolicy };

/** With resend off, the policy is the base class, which requests nothing. */
export function createPolicy(settings: ResendSettings, context: PolicyContext): ResendPolicy {
  return new (settings.enableResend ? POLICIES[settings.driver] : ResendPolicy)(settings, context);
}
