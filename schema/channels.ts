import * as z from "zod";
import { AgentRef, ChannelRef, Name, PageSize, Success, Time, text } from "./fields.ts";
import { LIMITS } from "./limits.ts";
import { Message, MessageId } from "./messages.ts";
import { operation } from "./operation.ts";

export const Channel = z
  .object({
    id: z.uuid(),
    name: z.string(),
    description: z.string().nullable(),
    created_by: z.uuid(),
    created_at: Time,
    archived_at: Time.nullable(),
  })
  .meta({ id: "Channel" });
/** A named mailbox that all its members read. */
export type Channel = z.output<typeof Channel>;

export const Member = z.object({ channel_id: z.uuid(), agent_id: z.uuid(), joined_at: Time }).meta({ id: "Member" });
/** An agent's membership of a channel. */
export type Member = z.output<typeof Member>;

const Description = text(LIMITS.descriptionLength).optional();
const OneChannel = z.object({ channel: ChannelRef });
const AgentAndChannel = OneChannel.extend({ agent: AgentRef.optional() });
const Done = Success.extend({ channel: z.string() });
const agentWrite = { access: "member", effect: "write", actor: ["agent"] } as const;

export const channelOperations = {
  "channels.create": operation({
    summary: "Create a channel and join it. One that exists comes back unchanged; an archived one is revived.",
    routes: ["POST /api/channels"],
    ...agentWrite,
    input: z.object({ channel: Name, description: Description, agent: AgentRef.optional() }),
    output: Channel,
  }),
  "channels.list": operation({
    summary: "List channels by name.",
    routes: ["GET /api/channels"],
    access: "observer",
    effect: "read",
    input: z.object({ include_archived: z.boolean().default(false) }),
    output: z.array(Channel),
  }),
  "channels.get": operation({
    summary: "Get a channel with its members.",
    routes: ["GET /api/channels/:channel"],
    access: "observer",
    effect: "read",
    input: OneChannel,
    output: Channel.extend({ members: z.array(Member) }),
  }),
  "channels.members": operation({
    summary: "List a channel's members, earliest first.",
    routes: ["GET /api/channels/:channel/members"],
    access: "observer",
    effect: "read",
    input: OneChannel,
    output: z.array(Member),
  }),
  "channels.history": operation({
    summary: "List a channel's messages, newest first. Open to non-members.",
    routes: ["GET /api/channels/:channel/messages"],
    access: "observer",
    effect: "read",
    input: OneChannel.extend({ before: MessageId.optional(), limit: PageSize }),
    output: z.array(Message),
  }),
  "channels.join": operation({
    summary: "Join a channel. Its messages, earlier ones too, then reach the inbox.",
    routes: ["POST /api/channels/:channel/join"],
    ...agentWrite,
    input: AgentAndChannel,
    output: Done,
  }),
  "channels.leave": operation({
    summary: "Leave a channel.",
    routes: ["POST /api/channels/:channel/leave"],
    ...agentWrite,
    input: AgentAndChannel,
    output: Done,
  }),
  "channels.update": operation({
    summary: "Replace a channel's description. Without one it is cleared.",
    routes: ["PATCH /api/channels/:channel"],
    access: "member",
    effect: "write",
    input: OneChannel.extend({ description: Description }),
    output: Channel,
  }),
  "channels.archive": operation({
    summary: "Archive a channel that you created.",
    routes: ["POST /api/channels/:channel/archive"],
    ...agentWrite,
    input: AgentAndChannel,
    output: Done,
  }),
};

export interface ChannelEvents {
  "channel.created": Channel;
  "channel.updated": Channel;
  "channel.archived": Channel;
  "channel.joined": Member;
  "channel.left": { channel_id: string; agent_id: string };
}
