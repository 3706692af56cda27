import type { AccessEvents } from "./access.ts";
import type { AgentEvents } from "./agents.ts";
import type { BacklogEvents } from "./backlog.ts";
import type { ChannelEvents } from "./channels.ts";
import type { ClaimEvents } from "./claims.ts";
import type { FeedEvents } from "./feed.ts";
import type { MessageEvents } from "./messages.ts";
import type { ReportEvents } from "./reports.ts";
import type { RuleEvents } from "./rules.ts";
import type { StateEvents } from "./state.ts";
import type { TaskEvents } from "./tasks.ts";
import type { WorkEvents } from "./work.ts";
import type { WorkspaceEvents } from "./workspace.ts";

/** Each type of event, and its `data`. */
export interface EventData
  extends AgentEvents,
    MessageEvents,
    ChannelEvents,
    StateEvents,
    FeedEvents,
    AccessEvents,
    ClaimEvents,
    RuleEvents,
    TaskEvents,
    BacklogEvents,
    ReportEvents,
    WorkEvents,
    WorkspaceEvents {}

/** The name of a kind of event, such as `message.sent`. */
export type EventType = keyof EventData;

/** One change to a workspace. `seq` rises through all of them. */
export type HubEvent<Type extends EventType = EventType> = {
  [Each in Type]: { seq: number; type: Each; data: EventData[Each] };
}[Type];
