import { AdaptivePolicy } from "./policies/adaptive.ts";
import { FilterPolicy } from "./policies/filter.ts";
import type { ResendSettings } from "./parameters.ts";
import { PerformancePolicy } from "./policies/performance.ts";
import { type PolicyContext, ResendPolicy } from "./policy.ts";

const POLICIES = { adaptive: AdaptivePolicy, filter: FilterPolicy, performance: PerformancePolicy };

export function createPolicy(settings: ResendSettings, context: PolicyContext): ResendPolicy {
  return new (settings.enableResend ? POLICIES[settings.driver] : ResendPolicy)(settings, context);
}
