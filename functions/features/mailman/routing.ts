import { ErrorCode } from "../../../lib/mailman/errors.ts";
import { capableRoles, noCapableRole, pickRole } from "../../../lib/mailman/rules/routing.ts";
import type { MailmanRoleRegistration, PacketError } from "../../../schema/mailman.ts";
import type { Routing } from "../../../schema/tasks.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Context } from "../../kernel/feature.ts";
import { abilitiesOf, rankByNeed } from "../agents/discover.ts";
import { Loads } from "./packets.ts";
import { agentsServing, presentWorkers, Roles } from "./roles.ts";

const registrations = (ctx: Context): MailmanRoleRegistration[] =>
  ctx
    .use(Roles)
    .all()
    .map(({ registration }) => registration);

/** Words that a need and a role's description share by chance. A task must not go to a role for those alone. */
const FILLER =
  /(?<![\p{L}\p{N}])(an?|and|any|are|as|at|be|by|can|do|for|from|i|in|into|is|it|me|my|need|of|on|or|our|please|some|someone|that|the|these|this|to|we|who|with|you)(?![\p{L}\p{N}])/giu;

const isAttended = (ctx: Context, role: string): boolean => presentWorkers(ctx, role).length > 0;

/** Roles with a worker come first. If none has one, the packet waits in a queue, as it does through a restart. */
function byCapability(ctx: Context, capability: string, type: string, { strategy }: Routing): string | PacketError {
  const capable = capableRoles(registrations(ctx), capability, type);
  const attended = capable.filter((role) => isAttended(ctx, role));
  const { turns } = ctx.use(Roles);
  const turn = turns.get(capability) ?? 0;
  const loadOf = (role: string): number => ctx.use(Loads).open(role);
  const target = pickRole(attended.length > 0 ? attended : capable, strategy ?? "round-robin", turn, loadOf);
  if (target === undefined) return noCapableRole(capability);
  turns.set(capability, turn + 1);
  return target;
}

function phrasesOf(
  ctx: Context,
  { name, capabilities = [], intents = [], description = "" }: MailmanRoleRegistration,
): string[] {
  const agents = agentsServing(ctx, name).flatMap((id) => ctx.use(Agents).find(id) ?? []);
  return [name, ...capabilities, ...intents, description, ...agents.flatMap(abilitiesOf)];
}

/** The best fit, with a worker or without: a poor fit that happens to be there would do the wrong work. */
function byNeed(ctx: Context, need: string, type: string): string | PacketError {
  const open = registrations(ctx).filter(({ health }) => health !== "offline");
  // Ranking keeps the order of equals.
  open.sort((a, b) => Number(isAttended(ctx, b.name)) - Number(isAttended(ctx, a.name)));
  const ranked = rankByNeed(need.replace(FILLER, " "), open, (role) => phrasesOf(ctx, role));
  const best = ranked.find(({ accepts }) => accepts.includes(type)) ?? ranked[0];
  return best?.name ?? { code: ErrorCode.NO_CAPABLE_ROLE, message: `No registered role has a skill for "${need}"` };
}

/** The role for a capability or a need, or why there is none. Nothing if the sender gave neither. With no type, any role will do. */
export function route(ctx: Context, routing: Routing, type = ""): string | PacketError | undefined {
  if (routing.capability !== undefined) return byCapability(ctx, routing.capability, type, routing);
  return routing.need === undefined ? undefined : byNeed(ctx, routing.need, type);
}
