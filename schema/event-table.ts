// What each event means and carries, for the reference and the OpenAPI document. The compiler holds it to `EventData`.
import * as z from "zod";
import { Identity } from "./access.ts";
import { Agent } from "./agents.ts";
import { BacklogChange } from "./backlog.ts";
import { Channel, Member } from "./channels.ts";
import { Claim, ClaimWaiter, Conflict } from "./claims.ts";
import type { EventData, EventType } from "./events.ts";
import { FeedEvent } from "./feed.ts";
import { Packet } from "./mailman.ts";
import { Message } from "./messages.ts";
import { Report } from "./reports.ts";
import { Entry } from "./state.ts";
import { Ending, Lease, RoleStatus, Task, type TaskNotices } from "./task-records.ts";
import { Incident, WorkConflict } from "./work.ts";

export type Described<Data = unknown> = [meaning: string, data: z.ZodType<Data>];

const Address = z.object({ namespace: z.string(), key: z.string() });
const RuleName = z.object({ id: z.string(), name: z.string() });
const Firing = RuleName.extend(Address.shape);
const Counts = z.object({ agents: z.int(), messages: z.int(), reads: z.int(), channels: z.int(), state: z.int() });

export const EVENTS: { [Type in EventType]: Described<EventData[Type]> } = {
  "agent.registered": ["An agent has registered, or has come back.", Agent],
  "agent.updated": ["An agent's profile or status has changed.", Agent],
  "agent.offline": [
    "An agent has gone offline.",
    Agent.extend({ reason: z.enum(["left", "closed", "dropped", "silent"]) }),
  ],
  "agent.stuck": [
    "An agent is alive, but has made no progress for ten minutes. It is raised once until it does.",
    Agent,
  ],
  "agent.needs_you": ["An agent has come to a permission prompt or a question.", Agent],
  "agent.removed": ["An agent's record was removed.", z.object({ id: z.string(), name: z.string() })],
  "message.sent": ["A message was sent. The event does not mark it as read.", Message],
  "message.edited": ["A message's content was changed.", Message],
  "message.acked": ["A recipient has acknowledged a message.", Message],
  "message.reacted": ["A message's reactions have changed.", Message],
  "message.deleted": ["A message was deleted.", z.object({ id: z.int() })],
  "message.read": [
    "An agent has read direct messages. Reading a channel makes no event.",
    z.object({ agent_id: z.string(), ids: z.array(z.int()) }),
  ],
  "messages.purged": ["Messages were deleted in bulk.", z.object({ purged: z.int() })],
  "channel.created": ["A channel was made.", Channel],
  "channel.updated": ["A channel was changed.", Channel],
  "channel.archived": ["A channel was archived.", Channel],
  "channel.joined": ["An agent has joined a channel.", Member],
  "channel.left": ["An agent has left a channel.", z.object({ channel_id: z.string(), agent_id: z.string() })],
  "state.changed": ["An entry was written.", Entry],
  "state.deleted": ["An entry was deleted.", Address],
  "state.expired": ["An entry's time has run out.", Address],
  "feed.posted": ["Something was posted to the feed.", FeedEvent],
  "identity.joined": ["Someone has joined the workspace.", Identity],
  "identity.updated": ["An identity's role has changed.", Identity],
  "identity.revoked": ["An identity was revoked.", Identity],
  "claim.acquired": ["A claim was granted.", Claim],
  "claim.updated": ["A claim was renewed, or some of its resources were given up.", Claim],
  "claim.released": [
    "A claim has ended.",
    Claim.extend({ cause: z.enum(["released", "expired", "offline", "broken", "superseded"]) }),
  ],
  "backlog.changed": [
    "A task was added or has changed. It also stands for those imported with it, or unblocked by it.",
    BacklogChange,
  ],
  "backlog.offered": [
    "A task is ready, and this one agent should take it.",
    z.object({ id: z.string(), agent: z.string() }),
  ],
  "report.posted": ["A check has turned bad, or has recovered.", Report],
  "work.changed": [
    "A tree's set of unmerged files, or of their authors, has changed.",
    z.object({ tree: z.string(), machine: z.string(), repository: z.string(), files: z.int() }),
  ],
  "work.conflict": ["Changes in two trees will not merge.", WorkConflict],
  "work.conflict_ended": ["A conflict is gone: one side was merged, changed or undone.", WorkConflict],
  "work.incident": ["Work was refused, harmed, restored, adopted or committed.", Incident],
  "claim.waiting": ["An agent waits for what another holds.", ClaimWaiter.extend({ conflicts: z.array(Conflict) })],
  "claim.wait_ended": ["A wait has ended without a claim.", ClaimWaiter],
  "claim.deadlock": [
    "Each of these agents waits for the next, and the last for the first, whose call was refused.",
    z.object({ agents: z.array(z.string()) }),
  ],
  "rule.created": ["A rule was made.", RuleName],
  "rule.updated": ["A rule was changed.", RuleName],
  "rule.deleted": ["A rule was deleted.", RuleName],
  "rule.fired": ["A change of this entry has fired a rule.", Firing],
  "rule.failed": ["One of a rule's actions was refused. The others stand.", Firing.extend({ error: z.string() })],
  "rule.loop_stopped": [
    "A rule was not run, because the chain of rules that led to it was past a limit.",
    Firing.extend({ chain: z.array(z.string()), limit: z.enum(["depth", "firings"]) }),
  ],
  "task.queued": ["A packet waits for a worker. One that finds a free worker is never queued.", Task],
  "task.started": ["A worker has leased a packet.", Task],
  "task.retrying": ["An attempt has failed, and the packet will be tried again.", Task],
  "task.finished": ["A packet was completed, failed, cancelled or rejected.", Task],
  "task.dead_lettered": ["A packet has used up its attempts.", Task],
  "role.changed": ["A role or its workers have changed.", RoleStatus],
  "role.removed": ["A role was removed.", z.object({ name: z.string() })],
  "workspace.cleaned": ["Records were removed in bulk, with no event for each.", Counts.catchall(z.int())],
  reset: [
    "What came before cannot be replayed. Load afresh whatever you hold, and go on from this `seq`.",
    z.object({ reason: z.enum(["cursor", "erased", "imported"]) }),
  ],
};

const PacketId = z.object({ id: z.string() });

/** Notifications to one socket, by method. */
export const NOTICES: Record<keyof TaskNotices, Described> = {
  "mailman.leased": ["To a worker that offered its role with `push`: a packet to work on.", Lease],
  "mailman.revoked": ["To a worker: its lease has ended.", z.object({ lease: z.string(), reason: z.string() })],
  "mailman.dismissed": [
    "To a worker that let a lease run out: it gets no more packets of the role until it offers again.",
    z.object({ role: z.string() }),
  ],
  "mailman.pinged": ["To a worker: answer with `mailman.pong`.", z.object({ ping: z.string(), role: z.string() })],
  "mailman.ended": [
    "To a sender: its packet has ended. A sender that is behind with its reading gets only the id.",
    PacketId.extend({ ending: Ending.optional() }),
  ],
  "mailman.resulted": ["To a sender: the result of an acknowledged packet has come.", PacketId],
  "mailman.relayed": ["Data from the other end of a stream.", PacketId.extend({ data: z.looseObject({}) })],
  "mailman.published": ["To a subscriber: a packet of one of its topics.", z.object({ packet: Packet })],
};
