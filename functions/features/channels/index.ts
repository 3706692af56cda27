import { eq } from "drizzle-orm";
import type { channelOperations } from "../../../schema/channels.ts";
import { Refusal } from "../../../schema/errors.ts";
import { members } from "../../../schema/tables/workspace/channels.ts";
import { Agents } from "../../kernel/agents.ts";
import type { Change } from "../../kernel/event-log.ts";
import type { CleanUp, Context, Feature, Handlers } from "../../kernel/feature.ts";
import { isAmong } from "../../kernel/store.ts";
import {
  Channels,
  channelsToRemove,
  createChannel,
  joinChannel,
  leaveChannel,
  toChannel,
  toMember,
} from "./channels.ts";
import { sections } from "./sections.ts";

/** The history is the messages feature's. */
const handlers: Handlers<Omit<typeof channelOperations, "channels.history">> = {
  "channels.create": (ctx, { channel, description }) => toChannel(createChannel(ctx, ctx.actor, channel, description)),

  "channels.list": (ctx, { include_archived }) => ctx.use(Channels).all(include_archived).map(toChannel),

  "channels.get"(ctx, input) {
    const channels = ctx.use(Channels);
    const channel = channels.require(input.channel);
    return { ...toChannel(channel), members: channels.membersOf(channel.id).map(toMember) };
  },

  "channels.members"(ctx, input) {
    const channels = ctx.use(Channels);
    return channels.membersOf(channels.require(input.channel).id).map(toMember);
  },

  "channels.join"(ctx, input) {
    const channel = ctx.use(Channels).require(input.channel);
    joinChannel(ctx, channel, ctx.actor);
    return { success: true, channel: channel.name };
  },

  "channels.leave"(ctx, input) {
    const channel = ctx.use(Channels).require(input.channel);
    leaveChannel(ctx, channel, ctx.actor);
    return { success: true, channel: channel.name };
  },

  "channels.update"(ctx, input) {
    const channel = ctx.use(Channels).require(input.channel);
    ctx.use(Channels).update(channel, { description: input.description ?? null });
    ctx.emit("channel.updated", toChannel(channel), { channelId: channel.id });
    return toChannel(channel);
  },

  "channels.archive"(ctx, input) {
    const channel = ctx.use(Channels).require(input.channel);
    // Once its creator has been removed, nobody else could ever archive it.
    const creator = ctx.use(Agents).find(channel.createdBy);
    if (creator && creator.id !== ctx.actor.id) {
      throw new Refusal("VALIDATION_ERROR", `Only its creator, ${creator.name}, can archive #${channel.name}.`);
    }
    ctx.use(Channels).update(channel, { archivedAt: ctx.now });
    ctx.emit("channel.archived", toChannel(channel), { channelId: channel.id });
    return { success: true, channel: channel.name };
  },
};

/** The channels' messages have gone already. */
function cleanUp(ctx: Context, scope: CleanUp): Record<string, number> {
  const channels = ctx.use(Channels);
  const doomed = channelsToRemove(ctx, scope);
  const left = scope.kind === "stale" && {
    memberships: channels.removeMembers(isAmong(members.agentId, scope.agentIds)),
  };
  for (const channel of doomed) channels.remove(channel);
  return { channels: doomed.length, ...left };
}

function onEvent(ctx: Context, change: Change): void {
  if (change.type === "agent.removed") ctx.use(Channels).removeMembers(eq(members.agentId, change.data.id));
}

export const channelsFeature: Feature = { handlers, sections, cleanUp, onEvent };
