import * as z from "zod";
import { AgentRef, label, Offset, PageSize, RepositoryName, Time, TimeInput, text } from "./fields.ts";
import { LIMITS } from "./limits.ts";
import { operation } from "./operation.ts";

export const FeedEvent = z
  .object({
    id: z.int(),
    agent_id: z.uuid().nullable(),
    type: z.string(),
    target: z.string().nullable(),
    preview: z.string().nullable(),
    created_at: Time,
  })
  .meta({ id: "FeedEvent" });
/** One line of the activity feed. */
export type FeedEvent = z.output<typeof FeedEvent>;

const FeedType = label(LIMITS.nameLength);

export const feedOperations = {
  "feed.list": operation({
    summary: "List what has happened, newest first.",
    routes: ["GET /api/feed"],
    access: "observer",
    effect: "read",
    input: z.object({
      agent: AgentRef.optional(),
      type: FeedType.optional(),
      repository: RepositoryName.optional().describe("Leave out the events of other repositories and their agents"),
      since: TimeInput.optional(),
      before: z.int().positive().optional().describe("Only events older than the one with this id"),
      limit: PageSize,
      offset: Offset,
    }),
    output: z.array(FeedEvent),
  }),
  "feed.post": operation({
    summary: "Add an event of your own to the feed, such as a commit or a test run.",
    routes: ["POST /api/feed"],
    access: "member",
    effect: "write",
    signedBy: "agent",
    status: 201,
    input: z.object({
      agent: AgentRef.optional().describe("Whose event it is; by default the calling agent's"),
      type: FeedType,
      target: text(LIMITS.descriptionLength).optional(),
      preview: text(LIMITS.contentLength).optional().describe(`The first ${LIMITS.previewLength} characters are kept`),
    }),
    output: FeedEvent,
  }),
};

export interface FeedEvents {
  "feed.posted": FeedEvent;
}
