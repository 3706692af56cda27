// The feed is the part of the event log that people want to read.
import type { feedOperations } from "../../../schema/feed.ts";
import { events } from "../../../schema/tables/workspace/log.ts";
import { formatTime } from "../../../schema/time.ts";
import { EventLog, previewOf } from "../../kernel/event-log.ts";
import type { Feature, Handlers } from "../../kernel/feature.ts";
import { cleanUpPostings } from "../../kernel/postings.ts";
import { readable, rowsOf, section } from "../../kernel/sections.ts";
import { activityHandlers } from "./activity.ts";
import { FEED_POSTINGS, listFeed, MESSAGE_AS_EVENT } from "./list.ts";

const handlers: Handlers<typeof feedOperations> = {
  "feed.list": listFeed,

  "feed.post"(ctx, { type, target, preview }) {
    const event = {
      id: ctx.nextSeq,
      agent_id: ctx.agent?.id ?? null,
      type,
      target: target ?? null,
      preview: preview === undefined ? null : previewOf(preview),
      created_at: formatTime(ctx.now),
    };
    ctx.emit("feed.posted", event, { feed: { type, target, preview } });
    return event;
  },
};

const ListText = readable("the JSON text of a list", (text) => Array.isArray(JSON.parse(text)));

/** Nothing from before an import is replayed, so only what the feed shows of the log is of use. */
const feedSection = section({
  ...rowsOf("feed", events, { omitted: ["data"], checks: { concerns: ListText } }),
  source: (ctx, after, limit) => `(
    select * from (select * from events where seq > ${after} and feed_type is not null order by seq limit ${limit})
    union all select * from (select ${MESSAGE_AS_EVENT} from messages
      where id > ${Math.max(after, ctx.use(EventLog).messagesAfter)} order by id limit ${limit}))`,
  where: (seq) => `seq <= ${seq}`,
  positions: [events.seq, events.messageId],
});

export const feedFeature: Feature = {
  handlers: { ...handlers, ...activityHandlers },
  sections: [feedSection],
  cleanUp(ctx, scope) {
    cleanUpPostings(ctx, FEED_POSTINGS, scope);
    return {};
  },
};
