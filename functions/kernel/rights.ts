// Who may do and see what. Every transport reaches these rules through the dispatcher; none has its own.

import { type Column, or, type SQL, sql } from "drizzle-orm";
import { Refusal } from "../../schema/errors.ts";
import type { Caller } from "../common/credentials.ts";
import { type AgentRow, Agents } from "./agents.ts";
import { isAmong, type Store } from "./store.ts";

/** An agent whose identity is gone has unread mail, which only an owner may see; so only an owner may take it over. */
export function requireOwnAgent(caller: Caller, agent: AgentRow): void {
  if (agent.owner === null ? caller.role === "owner" : agent.owner === caller.identity) return;
  throw new Refusal("FORBIDDEN", `Agent "${agent.name}" belongs to another identity. Register one of your own.`);
}

/** The ids of the agents whose private matters a caller sees, or all. */
export type Visibility = "all" | readonly string[];

export function visibilityOf(store: Store, caller: Caller, agentId: string | undefined): Visibility {
  if (agentId !== undefined) return [agentId];
  return caller.role === "owner" ? "all" : store.use(Agents).idsOwnedBy(caller.identity);
}

export const seesAny = (visibility: Visibility, agentIds: readonly string[]): boolean =>
  visibility === "all" || agentIds.some((id) => visibility.includes(id));

/** SQL: one of these columns holds the id of an agent whose private matters the caller sees. */
export const seenIn = (visibility: Visibility, ...columns: Column[]): SQL | undefined =>
  visibility === "all" ? sql`true` : or(...columns.map((column) => isAmong(column, visibility)));
