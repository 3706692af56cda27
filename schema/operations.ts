// The one table of operations. REST, MCP, WebSocket, the OpenAPI document and the client all derive from it.

import type * as z from "zod";
import { accessOperations, accessRoutes } from "./access.ts";
import { activityOperations } from "./activity.ts";
import { agentOperations } from "./agents.ts";
import { appOperations, appRoutes } from "./apps.ts";
import { attachmentOperations, attachmentRoutes } from "./attachments.ts";
import { backlogOperations } from "./backlog.ts";
import { channelOperations } from "./channels.ts";
import { claimOperations } from "./claims.ts";
import { computeRoutes } from "./compute.ts";
import { Refusal } from "./errors.ts";
import { feedOperations } from "./feed.ts";
import { findOperations, findRoutes } from "./find.ts";
import { messageOperations } from "./messages.ts";
import { oauthRoutes } from "./oauth.ts";
import type { CallFields, Operation, PlainRoute } from "./operation.ts";
import { reportOperations } from "./reports.ts";
import { ruleOperations } from "./rules.ts";
import { stateOperations } from "./state.ts";
import { taskOperations, taskRoutes } from "./tasks.ts";
import { transferOperations, transferRoutes } from "./transfer.ts";
import { webhookOperations } from "./webhooks.ts";
import { workOperations } from "./work.ts";
import { workspaceOperations, workspaceRoutes } from "./workspace.ts";

export const OPERATIONS = {
  ...agentOperations,
  ...messageOperations,
  ...channelOperations,
  ...stateOperations,
  ...feedOperations,
  ...activityOperations,
  ...accessOperations,
  ...appOperations,
  ...claimOperations,
  ...workOperations,
  ...ruleOperations,
  ...webhookOperations,
  ...taskOperations,
  ...backlogOperations,
  ...reportOperations,
  ...attachmentOperations,
  ...findOperations,
  ...workspaceOperations,
  ...transferOperations,
};

export const PLAIN_ROUTES: readonly PlainRoute[] = [
  ...workspaceRoutes,
  ...computeRoutes,
  ...transferRoutes,
  ...findRoutes,
  ...attachmentRoutes,
  ...taskRoutes,
  ...accessRoutes,
  ...appRoutes,
  ...oauthRoutes,
];

/** The name of an operation, such as `messages.send`. */
export type OperationName = keyof typeof OPERATIONS;
/** What an operation takes. */
export type InputOf<Name extends OperationName> = z.input<(typeof OPERATIONS)[Name]["input"]> & CallFields;
/** What an operation answers. */
export type OutputOf<Name extends OperationName> = z.output<(typeof OPERATIONS)[Name]["output"]>;

export const ALL_OPERATIONS = Object.entries(OPERATIONS) as [OperationName, Operation][];

export function findOperation(name: string): Operation {
  if (Object.hasOwn(OPERATIONS, name)) return OPERATIONS[name as OperationName] as Operation;
  throw new Refusal("NOT_FOUND", `Operation not found: ${name.slice(0, 100)}. /openapi.json lists them all.`);
}
