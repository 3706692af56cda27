// agent-comm's dashboard socket: the whole state on connecting, on request, and after each change.
import { count } from "drizzle-orm";
import { isFields } from "../../schema/input.ts";
import { messages } from "../../schema/tables/workspace/messages.ts";
import { DAY_MS, formatTime } from "../../schema/time.ts";
import { VERSION } from "../../schema/version.ts";
import type { Caller } from "../common/credentials.ts";
import { overviewOf } from "../features/admin/index.ts";
import { listFeed } from "../features/feed/list.ts";
import { pageOf } from "../features/messages/lists.ts";
import { Context, type Hub } from "../kernel/feature.ts";

export const SNAPSHOT_LIMITS = { sockets: 50, frameBytes: 4096 } as const;

export function snapshotFor(hub: Hub, caller: Caller): string {
  const ctx = new Context(hub, caller);
  const { agents, channels, state_entries: state } = overviewOf(ctx);
  const recent = pageOf(ctx, { direct: false }, { limit: 50 });
  const since = formatTime(ctx.now - DAY_MS);
  return JSON.stringify({
    type: "state",
    version: VERSION,
    agents,
    channels,
    messages: recent.filter(({ created_at }) => created_at >= since),
    messageCount: ctx.db.select({ count: count() }).from(messages).get()?.count,
    state,
    feed: listFeed(ctx, { limit: 30, offset: 0 }),
    branches: [],
  });
}

/** What is wrong with a frame, in agent-comm's words; nothing for a request to refresh. */
export function faultInFrame(frame: string): string | undefined {
  let request: unknown;
  try {
    request = JSON.parse(frame);
  } catch {
    return "Invalid JSON";
  }
  if (!isFields(request)) return "Message must be a JSON object";
  if (request.type === "refresh") return undefined;
  return `Unknown message type: ${typeof request.type === "string" ? request.type : JSON.stringify(request.type)}`;
}
