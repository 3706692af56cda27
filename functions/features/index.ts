import type { Feature } from "../kernel/feature.ts";
import { accessFeature } from "./access/index.ts";
import { adminFeature } from "./admin/index.ts";
import { agentsFeature } from "./agents/index.ts";
import { attachmentsFeature } from "./attachments/index.ts";
import { backlogFeature } from "./backlog/index.ts";
import { channelsFeature } from "./channels/index.ts";
import { claimsFeature } from "./claims/index.ts";
import { feedFeature } from "./feed/index.ts";
import { findFeature } from "./find/index.ts";
import { mailmanFeature } from "./mailman/index.ts";
import { messagesFeature } from "./messages/index.ts";
import { reportsFeature } from "./reports/index.ts";
import { rulesFeature } from "./rules/index.ts";
import { stateFeature } from "./state/index.ts";
import { transferFeature } from "./transfer/index.ts";
import { workFeature } from "./work/index.ts";

/** A feature may import those before it. Listeners and deadlines run in this order, and clean-ups in its reverse. */
export const FEATURES: readonly Feature[] = [
  accessFeature,
  channelsFeature,
  agentsFeature,
  attachmentsFeature,
  messagesFeature,
  feedFeature,
  claimsFeature,
  workFeature,
  stateFeature,
  mailmanFeature,
  backlogFeature,
  reportsFeature,
  rulesFeature,
  findFeature,
  adminFeature,
  transferFeature,
];
