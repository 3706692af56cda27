import { and, eq, type SQL } from "drizzle-orm";
import type { Channel, Member } from "../../../schema/channels.ts";
import { Refusal } from "../../../schema/errors.ts";
import { LIMITS } from "../../../schema/limits.ts";
import { channels, members } from "../../../schema/tables/workspace/channels.ts";
import { formatOptionalTime, formatTime } from "../../../schema/time.ts";
import type { AgentRow } from "../../kernel/agents.ts";
import type { CleanUp, Context } from "../../kernel/feature.ts";
import { notFound } from "../../kernel/not-found.ts";
import { isNeeded } from "../../kernel/retention.ts";
import type { Store } from "../../kernel/store.ts";

export type ChannelRow = typeof channels.$inferSelect;
type MemberRow = typeof members.$inferSelect;

export const toChannel = (row: ChannelRow): Channel => ({
  id: row.id,
  name: row.name,
  description: row.description,
  created_by: row.createdBy,
  created_at: formatTime(row.createdAt),
  archived_at: formatOptionalTime(row.archivedAt),
});

export const toMember = (row: MemberRow): Member => ({
  channel_id: row.channelId,
  agent_id: row.agentId,
  joined_at: formatTime(row.joinedAt),
});

/** Channels, all of which are kept in memory, and who is in which. */
export class Channels {
  readonly #store: Store;
  readonly #byId = new Map<string, ChannelRow>();
  readonly #byName = new Map<string, ChannelRow>();
  readonly #joinedBy = new Map<string, Set<string>>();

  constructor(store: Store) {
    this.#store = store;
    for (const row of store.db.select().from(channels).all()) this.#keep(row);
  }

  get size(): number {
    return this.#byId.size;
  }

  /** By id or by name, in any case, with or without the # that people put before one. Archived ones too. */
  find(reference: string): ChannelRow | undefined {
    return this.#byId.get(reference) ?? this.#byName.get(reference.replace(/^#/, "").toLowerCase());
  }

  requireEvenArchived(reference: string): ChannelRow {
    const channel = this.find(reference);
    if (channel) return channel;
    const names = this.all(false).map(({ name }) => name);
    throw notFound("Channel", reference, names);
  }

  require(reference: string): ChannelRow {
    const channel = this.requireEvenArchived(reference);
    if (channel.archivedAt === null) return channel;
    throw new Refusal("NOT_FOUND", `Channel not found: ${channel.name}. It is archived; creating it revives it.`);
  }

  all(withArchived: boolean): ChannelRow[] {
    return [...this.#byId.values()]
      .filter(({ archivedAt }) => withArchived || archivedAt === null)
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  add(row: ChannelRow): ChannelRow {
    this.#store.db.insert(channels).values(row).run();
    return this.#keep(row);
  }

  update(channel: ChannelRow, changes: Partial<Pick<ChannelRow, "description" | "archivedAt">>): void {
    this.#store.db.update(channels).set(changes).where(eq(channels.id, channel.id)).run();
    Object.assign(channel, changes);
  }

  remove(channel: ChannelRow): void {
    this.#store.remove(channels, eq(channels.id, channel.id));
    this.removeMembers(eq(members.channelId, channel.id));
    this.#byId.delete(channel.id);
    this.#byName.delete(channel.name);
  }

  /** The ids of the channels that an agent has joined. */
  joinedBy(agentId: string): ReadonlySet<string> {
    let ids = this.#joinedBy.get(agentId);
    if (!ids) {
      const rows = this.#store.db.select().from(members).where(eq(members.agentId, agentId)).all();
      ids = new Set(rows.map(({ channelId }) => channelId));
      this.#joinedBy.set(agentId, ids);
    }
    return ids;
  }

  has(channelId: string, agentId: string): boolean {
    return this.joinedBy(agentId).has(channelId);
  }

  membersOf(channelId: string): MemberRow[] {
    return this.#store.db.select().from(members).where(eq(members.channelId, channelId)).orderBy(members.seq).all();
  }

  addMember(row: MemberRow): void {
    this.#store.db.insert(members).values(row).run();
    this.#joinedBy.get(row.agentId)?.add(row.channelId);
  }

  removeMember(channelId: string, agentId: string): boolean {
    this.#joinedBy.get(agentId)?.delete(channelId);
    return this.#store.remove(members, and(eq(members.agentId, agentId), eq(members.channelId, channelId))) > 0;
  }

  removeMembers(where: SQL): number {
    this.#joinedBy.clear();
    return this.#store.remove(members, where);
  }

  #keep(row: ChannelRow): ChannelRow {
    this.#byId.set(row.id, row);
    this.#byName.set(row.name, row);
    return row;
  }
}

export function joinChannel(ctx: Context, channel: ChannelRow, agent: AgentRow, isInFeed = true): void {
  const channels = ctx.use(Channels);
  if (channels.has(channel.id, agent.id)) return;
  if (channels.joinedBy(agent.id).size >= LIMITS.channelsPerAgent) {
    throw new Refusal("VALIDATION_ERROR", `An agent may join ${LIMITS.channelsPerAgent} channels. Leave one first.`);
  }
  const member = { agentId: agent.id, channelId: channel.id, seq: ctx.nextSeq, joinedAt: ctx.now };
  channels.addMember(member);
  const feed = { type: "channel_join", target: channel.name, preview: `${agent.name} joined #${channel.name}` };
  ctx.emit("channel.joined", toMember(member), {
    agentId: agent.id,
    concerns: [agent.id],
    feed: isInFeed ? feed : undefined,
  });
}

export function leaveChannel(ctx: Context, channel: ChannelRow, agent: AgentRow): void {
  if (!ctx.use(Channels).removeMember(channel.id, agent.id)) return;
  const feed = { type: "channel_leave", target: channel.name, preview: `${agent.name} left #${channel.name}` };
  ctx.emit("channel.left", { channel_id: channel.id, agent_id: agent.id }, { concerns: [agent.id], feed });
}

/** Gives the channel of this name, which is made or revived if need be. Whoever makes or revives one joins it. */
export function createChannel(ctx: Context, creator: AgentRow, name: string, description?: string): ChannelRow {
  const channels = ctx.use(Channels);
  let channel = channels.find(name);
  if (channel?.archivedAt === null) return channel;
  if (channel) {
    channels.update(channel, { archivedAt: null });
  } else if (channels.size >= LIMITS.channels) {
    throw new Refusal("VALIDATION_ERROR", `The limit of ${LIMITS.channels} channels is reached. Archive some.`);
  } else {
    channel = channels.add({
      id: crypto.randomUUID(),
      name: name.toLowerCase(),
      description: description ?? null,
      createdBy: creator.id,
      createdAt: ctx.now,
      archivedAt: null,
    });
  }
  ctx.emit("channel.created", toChannel(channel), { agentId: creator.id });
  joinChannel(ctx, channel, creator, false);
  return channel;
}

/** The channels that go in a clean-up: those long archived, or those whose members are all being removed. */
export function channelsToRemove(ctx: Context, scope: CleanUp): ChannelRow[] {
  const channels = ctx.use(Channels);
  const all = channels.all(true);
  if (scope.kind === "all") return all;
  if (scope.kind === "old") {
    const isOld = ({ id, name, archivedAt }: ChannelRow): boolean =>
      archivedAt !== null &&
      archivedAt < scope.before &&
      !isNeeded(ctx, { kind: "channel", id, name, lastUsedAt: archivedAt }, scope.before);
    return all.filter(isOld);
  }
  const leaving = new Set(scope.agentIds);
  const touched = new Set(scope.agentIds.flatMap((id) => [...channels.joinedBy(id)]));
  return all.filter(({ id }) => touched.has(id) && channels.membersOf(id).every(({ agentId }) => leaving.has(agentId)));
}
