// What an export holds. test/functions/transfer-tables.test.ts names each table that stays behind, and why.
import type { SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import * as z from "zod";
import { parseResource } from "../../../lib/resources/index.ts";
import { ATTACHMENT_LIMITS } from "../../../schema/attachment-limits.ts";
import { FileName, MediaType } from "../../../schema/attachments.ts";
import { CLAIM_LIMITS } from "../../../schema/claims.ts";
import { LIMITS } from "../../../schema/limits.ts";
import { Actions, Condition, RULE_LIMITS } from "../../../schema/rules.ts";
import { agents } from "../../../schema/tables/workspace/agents.ts";
import { attachmentLinks, attachmentParts, attachments } from "../../../schema/tables/workspace/attachments.ts";
import { channels, members } from "../../../schema/tables/workspace/channels.ts";
import { claims } from "../../../schema/tables/workspace/claims.ts";
import { events } from "../../../schema/tables/workspace/log.ts";
import { messages, readMarks, reads } from "../../../schema/tables/workspace/messages.ts";
import { rules } from "../../../schema/tables/workspace/rules.ts";
import { state } from "../../../schema/tables/workspace/state.ts";
import { packetBodies, roles } from "../../../schema/tables/workspace/tasks.ts";
import { TASK_LIMITS } from "../../../schema/task-records.ts";
import { searchTable } from "../messages/search-index.ts";
import { readable, rowsOf, type Section } from "./section.ts";
import { agentSection, channelSection, messageSection, stateSection } from "./shared-sections.ts";
import { roleSection, scheduleSection, taskSection, traceSection } from "./task-sections.ts";

const Resources = z.array(readable("a resource", (text) => !!parseResource(text))).min(1);
const ListText = readable("the JSON text of a list", (text) => Array.isArray(JSON.parse(text)));

/**
 * In the order of the file. Each part of an export is read at one moment, so what changes often comes first.
 * Attachments come before messages: a message that is still there then had its files all along.
 */
export const SECTIONS: readonly Section[] = [
  agentSection,
  channelSection,
  rowsOf("members", members),
  rowsOf("claims", claims, { checks: { resources: Resources } }),
  rowsOf("rules", rules, { identities: ["author"], checks: { condition: Condition, actions: Actions } }),
  roleSection,
  scheduleSection,
  rowsOf("read_marks", readMarks),
  rowsOf("reads", reads),
  stateSection,
  taskSection,
  {
    ...rowsOf("attachments", attachments, {
      omitted: ["uploader", "unsentSince"],
      checks: { name: FileName, mediaType: MediaType, size: z.int().min(0).max(ATTACHMENT_LIMITS.bytes) },
    }),
    where: () => "unsent_since is null",
  },
  {
    ...rowsOf("attachment_parts", attachmentParts, { checks: { part: z.int().min(0) } }),
    where: () => "exists (select 1 from attachments where id = attachment_id and unsent_since is null)",
  },
  messageSection,
  {
    // Nothing from before an import is replayed, so only what the feed shows of the log is of use.
    ...rowsOf("feed", events, { omitted: ["data"], checks: { concerns: ListText } }),
    where: (seq) => `feed_type is not null and seq <= ${seq}`,
  },
];

/** The archive comes last in the file: a trace that moves there during the export is then not missed. */
export const sectionNamed = (name: string): Section | undefined =>
  name === traceSection.name ? traceSection : SECTIONS.find((section) => section.name === name);

/** The tables that an import replaces: the sections' own, and those that it fills from their records. */
export const CARRIED_TABLES: readonly SQLiteTable[] = [
  ...SECTIONS.map(({ table }) => table),
  attachmentLinks,
  packetBodies,
  searchTable,
];

/** Numbers that prove a holder or a reader to be current. None may be one that the workspace has used before. */
export const PROOFS: readonly SQLiteColumn[] = [state.version, claims.id, rules.version];

/** Other numbers from the sequence, which must go on above them. */
export const POSITIONS: readonly SQLiteColumn[] = [
  messages.id,
  messages.threadId,
  events.seq,
  events.messageId,
  members.seq,
  readMarks.through,
  reads.messageId,
  rules.seq,
];

/** The limits of the tables that the hub holds in memory. */
export const MAX_ROWS: ReadonlyMap<SQLiteTable, number> = new Map<SQLiteTable, number>([
  [agents, LIMITS.agents],
  [channels, LIMITS.channels],
  [claims, CLAIM_LIMITS.resources],
  [rules, RULE_LIMITS.rules],
  [roles, TASK_LIMITS.roles],
]);
