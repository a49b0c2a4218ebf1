import { serve } from "../../transport/common/worker_rpc.ts";
import { runTrial } from "./trial.ts";

const api = { runTrial };

export type TrialApi = typeof api;

serve(api);
