// A role belongs to the identity that first offered it, as an agent does to the one that registered it.
import { Refusal } from "../../../schema/errors.ts";
import type { Caller } from "../../common/credentials.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Context } from "../../kernel/feature.ts";
import { requireOwnAgent } from "../../kernel/rights.ts";
import type { PacketHead } from "./packets.ts";
import { Roles } from "./roles.ts";

export const owns = ({ role, identity }: Caller, owner: string | null): boolean =>
  role === "owner" || (owner !== null && owner === identity);

export const serves = (ctx: Context, { identity }: Caller, role: string): boolean =>
  ctx
    .use(Roles)
    .workersOf(role)
    .some((worker) => worker.identity === identity);

/** A packet's content is for its sender, for those who serve its role, and for owners. */
export const isParty = (ctx: Context, row: Pick<PacketHead, "senderIdentity" | "role">, caller = ctx.caller): boolean =>
  owns(caller, row.senderIdentity) ||
  owns(caller, ctx.use(Roles).find(row.role)?.owner ?? null) ||
  serves(ctx, caller, row.role);

export function requireParty(ctx: Context, row: PacketHead): void {
  if (isParty(ctx, row)) return;
  throw new Refusal("FORBIDDEN", `You neither sent packet ${row.packetId} nor serve its role, "${row.role}".`);
}

/** A packet may be signed with any text, but not as another identity's agent. */
export function requireOwnSender(ctx: Context, sender: unknown): void {
  const agent = typeof sender === "string" ? ctx.use(Agents).find(sender) : undefined;
  if (agent) requireOwnAgent(ctx.caller, agent);
}
