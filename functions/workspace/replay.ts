import { between, or } from "drizzle-orm";
import { messages } from "../../schema/tables/workspace/messages.ts";
import { audienceOf, toMessage } from "../features/messages/messages.ts";
import { type Change, EventLog } from "../kernel/event-log.ts";
import { isAmong, type Store } from "../kernel/store.ts";

const PAGE_EVENTS = 100;

/** The next page of stored changes after `seq`, and where it ends. Those of deleted messages are left out. */
export function changesAfter(store: Store, seq: number): { changes: Change[]; through: number } {
  const log = store.use(EventLog);
  const through = Math.min(seq + PAGE_EVENTS, log.head);
  const stored = log.read(seq + 1, through);
  const firstSent = Math.max(seq, log.messagesAfter) + 1;
  const named = stored.flatMap(({ messageId }) => messageId ?? []);
  const rows = store.db
    .select()
    .from(messages)
    .where(or(between(messages.id, firstSent, through), isAmong(messages.id, named)))
    .all();
  const byId = new Map(rows.map((row) => [row.id, toMessage(row)]));
  const sent = rows
    .filter(({ id }) => id >= firstSent)
    .map((row) => ({ seq: row.id, type: "message.sent", data: byId.get(row.id), ...audienceOf(row) }));
  const others = stored.flatMap((change) => {
    const data = change.messageId === undefined ? change.data : byId.get(change.messageId);
    return data === undefined ? [] : { ...change, data };
  });
  return { changes: [...sent, ...others].sort((a, b) => a.seq - b.seq) as Change[], through };
}
