// What can be checked or filled in only when all of an import's records are staged.
import { getTableName } from "drizzle-orm";
import { Refusal } from "../../../schema/errors.ts";
import { agents } from "../../../schema/tables/workspace/agents.ts";
import { attachmentLinks, attachmentParts, attachments } from "../../../schema/tables/workspace/attachments.ts";
import { channels, members } from "../../../schema/tables/workspace/channels.ts";
import { messages } from "../../../schema/tables/workspace/messages.ts";
import type { ExportHeader } from "../../../schema/transfer.ts";
import type { Section } from "../../kernel/feature.ts";
import type { Store } from "../../kernel/store.ts";
import { PART_BYTES } from "../attachments/files.ts";
import { UNNAMED } from "../messages/sections.ts";
import { keyColumnsOf, namesOf } from "./pages.ts";
import { staged } from "./staging.ts";

/** The first value of a query's one row, if it has one. */
export const firstValue = <Value>(store: Store, query: string, ...values: unknown[]): Value | undefined =>
  [...store.exec(query, ...values).raw()][0]?.[0] as Value | undefined;

function requireWithinLimits(store: Store, sections: readonly Section[]): void {
  for (const { table, maxRows } of sections) {
    if (!maxRows || Number(firstValue(store, `select count(*) from ${staged(table)}`)) <= maxRows) continue;
    throw new Refusal("VALIDATION_ERROR", `The export is over the limit of ${maxRows} ${getTableName(table)}.`);
  }
}

/** agent-comm's messages have ids alone, and may be from or to an agent that it has purged since. */
function nameParties(store: Store): void {
  const agentNamed = (id: string): string =>
    `coalesce((select name from ${staged(agents)} where id = ${id}), 'unknown')`;
  store.exec(`create index staged_agents_by_id on ${staged(agents)} (id)`);
  store.exec(
    `update ${staged(messages)} set
       from_name = coalesce(nullif(from_name, ?1), ${agentNamed("from_agent")}),
       mailbox_name = coalesce(nullif(mailbox_name, ?1),
         iif(direct, ${agentNamed("mailbox")}, (select name from ${staged(channels)} where id = mailbox)), ?1)
     where ?1 in (from_name, mailbox_name)`,
    UNNAMED,
  );
  store.exec("drop index staged_agents_by_id");
  const stray = firstValue(store, `select id from ${staged(messages)} where mailbox_name = ? limit 1`, UNNAMED);
  if (stray !== undefined)
    throw new Refusal("VALIDATION_ERROR", `Message ${stray} is in a channel that the export lacks.`);
}

/** agent-comm's export has no members, so a channel's creator and all who wrote in it join. */
function inferMembers(store: Store): void {
  store.exec(
    `insert or ignore into ${staged(members)} (agent_id, channel_id, seq, joined_at)
     select * from (
       select created_by as agent, id, 0, created_at from ${staged(channels)}
       union all
       select from_agent, mailbox, min(id), min(created_at) from ${staged(messages)} where not direct group by 1, 2
     ) where agent in (select id from ${staged(agents)})`,
  );
}

/** In agent-comm a reply's thread may be another reply. Each round halves the way to the root. */
function rootThreads(store: Store): void {
  const lift = `update ${staged(messages)} as reply set thread_id = parent.thread_id from ${staged(messages)} as parent
    where parent.id = reply.thread_id and parent.thread_id < parent.id`;
  while (store.exec(lift).rowsWritten > 0);
}

/** A file whose messages were sent or deleted during the export is of no use, and may be incomplete. */
function requireWholeFiles(store: Store): void {
  const isUnused = `not in (select attachment_id from ${staged(attachmentLinks)})`;
  store.exec(`delete from ${staged(attachments)} where id ${isUnused}`);
  store.exec(`delete from ${staged(attachmentParts)} where attachment_id ${isUnused}`);
  const lacking = firstValue(
    store,
    `select message_id from ${staged(attachmentLinks)} where attachment_id not in (
       select id from ${staged(attachments)} where size = (
         select total(length(bytes)) from ${staged(attachmentParts)}
         where attachment_id = id and length(bytes) = min(${PART_BYTES}, size - part * ${PART_BYTES})))
     limit 1`,
  );
  if (lacking === undefined) return;
  throw new Refusal("VALIDATION_ERROR", `Message ${lacking} has an attachment whose bytes the export lacks.`);
}

export function settle(store: Store, sections: readonly Section[], header: ExportHeader): void {
  requireWithinLimits(store, sections);
  nameParties(store);
  requireWholeFiles(store);
  if (header.format_version !== undefined) return;
  inferMembers(store);
  rootThreads(store);
}

/**
 * Gives a new number to each version and fence that is not above `used`, the workspace's latest. Else a late
 * holder of the old number would pass for the current one. Returns the number from which the sequence goes on.
 */
export function renumber(store: Store, sections: readonly Section[], used: number, header: ExportHeader): number {
  const proofs = sections.flatMap((section) => section.proofs ?? []);
  const highest = [...sections.flatMap((section) => section.positions ?? []), ...proofs].map(({ name, table }) =>
    Math.ceil(Number(firstValue(store, `select max("${name}") from ${staged(table)}`))),
  );
  let last = Math.max(used, header.seq ?? 0, header.last_seq ?? 0, ...highest);
  for (const { name, table } of proofs) {
    const keys = keyColumnsOf(table).map((key) => `"${key.name}"`);
    store.exec(
      `update ${staged(table)} as stale set "${name}" = ${last} + ranked.place
       from (select ${namesOf(keyColumnsOf(table))}, row_number() over (order by "${name}") as place
         from ${staged(table)} where "${name}" <= ${used}) as ranked
       where ${keys.map((key) => `stale.${key} = ranked.${key}`).join(" and ")}`,
    );
    last += Number(firstValue(store, "select changes()"));
  }
  return last;
}
