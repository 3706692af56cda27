import { sql } from "drizzle-orm";
import type * as z from "zod";
import { LIMITS } from "../../../schema/limits.ts";
import type { Entry } from "../../../schema/state.ts";
import { state } from "../../../schema/tables/workspace/state.ts";
import type { workspaceOperations } from "../../../schema/workspace.ts";
import { Agents } from "../../kernel/agents.ts";
import { EventLog } from "../../kernel/event-log.ts";
import type { Context, Feature, Handlers } from "../../kernel/feature.ts";
import { presentAgents, toAgent } from "../../kernel/presence.ts";
import { applyRetention, eraseAll, removeStale } from "../../kernel/retention.ts";
import { Channels, toChannel } from "../channels/channels.ts";
import { listFeed } from "../feed/list.ts";
import { pageOf } from "../messages/lists.ts";
import { toEntry } from "../state/entries.ts";

function firstEntries({ db }: Context): Entry[] {
  const order = [state.namespace, state.key];
  const sizes = db
    .select({ bytes: sql<number>`octet_length(${state.value})` })
    .from(state)
    .orderBy(...order)
    .limit(200)
    .all();
  let room: number = LIMITS.overviewStateBytes;
  const fitting = sizes.filter(({ bytes }) => {
    room -= bytes;
    return room >= 0;
  });
  return db
    .select()
    .from(state)
    .orderBy(...order)
    .limit(fitting.length)
    .all()
    .map(toEntry);
}

export function overviewOf(ctx: Context): z.output<(typeof workspaceOperations)["workspace.overview"]["output"]> {
  return {
    agents: ctx
      .use(Agents)
      .all()
      .map((agent) => toAgent(ctx, agent)),
    channels: ctx.use(Channels).all(false).map(toChannel),
    recent_messages: pageOf(ctx, {}, { limit: 30 }),
    state_entries: firstEntries(ctx),
    feed_events: listFeed(ctx, { limit: 20, offset: 0 }),
  };
}

const handlers: Handlers<typeof workspaceOperations> = {
  "workspace.overview": overviewOf,

  "workspace.stats"(ctx) {
    const { store, peers, waiters, deadlines, settings } = ctx.hub;
    return {
      seq: ctx.use(EventLog).head,
      agents: presentAgents(ctx).length,
      sockets: peers.size,
      waiting_calls: waiters.size,
      database_bytes: store.bytes,
      rows_written: store.rowsWritten + deadlines.alarmWrites,
      rows_read: store.rowsRead,
      next_deadline: deadlines.next ?? null,
      retention_days: settings.retentionDays,
    };
  },

  "workspace.cleanup": applyRetention,
  "workspace.cleanup_stale": removeStale,
  "workspace.cleanup_full": eraseAll,
};

export const adminFeature: Feature = { handlers };
