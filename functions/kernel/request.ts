// Reading a call: which operation, with what input, and as which agent.
import * as z from "zod";
import { Refusal } from "../../schema/errors.ts";
import { AgentRef, label } from "../../schema/fields.ts";
import { type Fields, parseInput } from "../../schema/input.ts";
import { LIMITS } from "../../schema/limits.ts";
import { parseLeniently, withRealNames } from "../../schema/near-misses.ts";
import type { Operation } from "../../schema/operation.ts";
import { findOperation } from "../../schema/operations.ts";
import { type Caller, requireRole } from "../common/credentials.ts";
import { type AgentRow, Agents } from "./agents.ts";
import type { Context } from "./feature.ts";
import { requireOwnAgent } from "./rights.ts";

export const CallFields = z.object({
  as: AgentRef.optional(),
  idempotency_key: label(LIMITS.idempotencyKeyLength).optional(),
});

const COMMON_FIELDS = Object.keys(CallFields.shape);

/** A call that its caller's role allows, with valid input. */
export interface ValidCall {
  name: string;
  operation: Operation;
  input: Fields;
  as: string | undefined;
  idempotencyKey: string | undefined;
}

export function readCall(caller: Caller, name: string, params: Fields, warnings: string[]): ValidCall {
  const operation = findOperation(name);
  requireRole(caller, operation.access, name);
  const { as, idempotency_key, ...fields } = withRealNames(operation.input, params, warnings, COMMON_FIELDS);
  const common =
    as === undefined && idempotency_key === undefined ? {} : parseInput(CallFields, { as, idempotency_key });
  const input = parseLeniently(operation.input, fields);
  return { name, operation, input, as: common.as, idempotencyKey: common.idempotency_key };
}

function findAgent(ctx: Context, { operation, input, as }: ValidCall): AgentRow | undefined {
  const agents = ctx.use(Agents);
  const named = operation.actor?.map((field) => input[field]).find((value) => value !== undefined) ?? as;
  if (typeof named === "string") return agents.require(named);
  const signature = operation.signedBy && input[operation.signedBy];
  const signer = typeof signature === "string" ? agents.find(signature) : undefined;
  return signer ?? (ctx.peer?.agent && agents.find(ctx.peer.agent.id));
}

/** The agent as which a call is made, if the caller may act as it. */
export function actingAgent(ctx: Context, call: ValidCall): AgentRow | undefined {
  const { actor, effect, signedBy } = call.operation;
  const agent = findAgent(ctx, call);
  if (!agent) {
    if (actor) throw new Refusal("VALIDATION_ERROR", `"${actor[0]}" is required: the calling agent's name or id.`);
    return undefined;
  }
  requireOwnAgent(ctx.caller, agent);
  const signature = signedBy && call.input[signedBy];
  const signer = typeof signature === "string" && ctx.use(Agents).find(signature);
  if (signer) requireOwnAgent(ctx.caller, signer);
  if (actor && effect === "write" && agent.presence === "left") {
    throw new Refusal("FORBIDDEN", `Agent "${agent.name}" is offline: it has unregistered. Register it again first.`);
  }
  return agent;
}
