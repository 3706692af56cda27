// What passes between open sockets and is not kept: pings, the chunks of streams, published packets.
import { newId } from "../../../lib/mailman/ids.ts";
import type { MailmanPacket } from "../../../schema/mailman.ts";
import type { taskOperations } from "../../../schema/tasks.ts";
import { type Context, type Handlers, Wait } from "../../kernel/feature.ts";
import type { Peer } from "../../kernel/peers.ts";
import { requireFits, requireLease } from "./leases.ts";
import { requireOwnSender, requireParty } from "./rights.ts";
import { holderOf, Roles, socketOf } from "./roles.ts";
import { note } from "./rows.ts";
import { requirePacket } from "./sending.ts";
import { notify, requireSocket, Sockets } from "./sockets.ts";
import { count } from "./stats.ts";
import { broadcast, Subscriptions } from "./topics.ts";

interface Ping {
  id: string;
  unanswered: Set<Peer>;
  alive: boolean;
}

/** The pings that wait for an answer, by id. */
class Pings extends Map<string, Ping> {}

/** The ping that a waiting call has sent. */
class OwnPing {
  ping: Ping | undefined;
}

function sendPing(ctx: Context, name: string): Ping {
  const roles = ctx.use(Roles);
  const accepts = roles.find(name)?.registration.accepts.includes("health.ping");
  const sockets = accepts ? roles.workersOf(name).flatMap((worker) => socketOf(ctx, worker) ?? []) : [];
  const ping = { id: newId("ping"), unanswered: new Set(sockets), alive: false };
  for (const peer of sockets) notify(ctx, peer, "mailman.pinged", { ping: ping.id, role: name });
  ctx.call.get(OwnPing).ping = ping;
  ctx.hub.memory.get(Pings).set(ping.id, ping);
  return ping;
}

function otherEnd(ctx: Context, id: string, lease: string | undefined): Peer | undefined {
  if (lease !== undefined) return ctx.use(Sockets).at(ctx, requireLease(ctx, { id, lease }).replyTo);
  const row = requirePacket(ctx, id);
  requireParty(ctx, row);
  return row.state === "running" ? holderOf(ctx, row) : undefined;
}

export const liveHandlers = {
  "mailman.ping"(ctx, { role }) {
    const pings = ctx.hub.memory.get(Pings);
    const { id, alive, unanswered } = ctx.call.get(OwnPing).ping ?? sendPing(ctx, role);
    if (!alive && unanswered.size > 0 && ctx.canWait) return new Wait([id], { onAbandon: () => pings.delete(id) });
    pings.delete(id);
    return { alive };
  },

  "mailman.pong"(ctx, { ping: id, alive }) {
    const ping = ctx.hub.memory.get(Pings).get(id);
    if (ping?.unanswered.delete(requireSocket(ctx, "mailman.pong"))) {
      ping.alive ||= alive;
      ctx.wake(id);
    }
    return { success: true };
  },

  "mailman.relay"(ctx, { id, lease, data }) {
    const peer = otherEnd(ctx, id, lease);
    notify(ctx, peer, "mailman.relayed", { id, data }, null);
    return { delivered: peer !== undefined };
  },

  "mailman.publish"(ctx, input) {
    const packet = requireFits(input.packet as MailmanPacket);
    requireOwnSender(ctx, packet.sender);
    note(ctx, packet, "packet.published", packet.sender);
    count(ctx, "published");
    broadcast(ctx, packet);
    return { success: true };
  },

  "mailman.subscribe"(ctx, { topics }) {
    ctx.use(Subscriptions).set(requireSocket(ctx, "mailman.subscribe").id, topics);
    return { success: true };
  },
} satisfies Partial<Handlers<typeof taskOperations>>;
