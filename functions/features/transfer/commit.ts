// The last step of an import, in one transaction.
import { getTableName, ne } from "drizzle-orm";
import { Refusal } from "../../../schema/errors.ts";
import { CLOSE_CODES } from "../../../schema/socket.ts";
import { imports } from "../../../schema/tables/workspace/imports.ts";
import { workers } from "../../../schema/tables/workspace/tasks.ts";
import { EventLog } from "../../kernel/event-log.ts";
import type { Context } from "../../kernel/feature.ts";
import { Receipts } from "../../kernel/receipts.ts";
import { noteImport } from "../../kernel/retention.ts";
import { findFeature } from "../find/index.ts";
import { SearchIndex } from "../messages/search-index.ts";
import { positionOf } from "./export.ts";
import { carriedTables, sectionsOf } from "./sections.ts";
import { firstValue, renumber, settle } from "./settle.ts";
import { Staging } from "./staging.ts";

export type ImportRow = typeof imports.$inferSelect;

/** Far above any real workspace, and far below where numbers lose precision. */
const MAX_SEQ = 2 ** 48;

/** What an import would erase. Logging in writes to the feed, so a workspace with only that is still empty. */
const listsInUse = ({ hub, store }: Context): string[] =>
  sectionsOf(hub.features)
    .filter(({ name }) => name !== "feed")
    .filter(({ table, where }) => {
      const picked = where?.(Number.MAX_SAFE_INTEGER) ?? "true";
      return firstValue(store, `select 1 from "${getTableName(table)}" where ${picked} limit 1`);
    })
    .map(({ name }) => name);

/**
 * Whether the workspace is empty and so takes the import, or has it already. Anything else is refused. Before
 * the last part only the header can tell, which is enough to refuse most imports before they cost much.
 */
export function isWanted(ctx: Context, { id, header, fingerprint }: ImportRow, isComplete: boolean): boolean {
  const inUse = listsInUse(ctx);
  if (inUse.length === 0) return true;
  const { seq, seq_at } = positionOf(ctx);
  if (header.seq === seq && header.seq_at === seq_at) return false;
  const earlier = ctx.db.select().from(imports).where(ne(imports.id, id)).all();
  const isSame = (other: ImportRow): boolean =>
    isComplete
      ? other.fingerprint === fingerprint
      : header.exported_at === undefined || other.header.exported_at === header.exported_at;
  if (earlier.some(isSame)) return false;
  const advice = "Import with --replace (over REST, ?replace=true) to erase them; export first to keep a copy.";
  throw new Refusal("CONFLICT", `The workspace is not empty: it has ${inUse.join(", ")}. ${advice}`);
}

/** Puts the staged records in the place of all that the workspace holds. */
export function replaceAll(ctx: Context, { header }: ImportRow): void {
  const { hub, store } = ctx;
  const sections = sectionsOf(hub.features);
  settle(store, sections, header);
  // Path indexes are in no export, so they stay.
  for (const feature of hub.features.toReversed()) if (feature !== findFeature) feature.cleanUp?.(ctx, { kind: "all" });
  ctx.use(Receipts).forgetAll();
  const serving = new Set(
    ctx.db
      .delete(workers)
      .returning()
      .all()
      .map(({ peerId }) => peerId),
  );
  const last = renumber(store, sections, ctx.use(EventLog).head, header);
  if (last > MAX_SEQ) {
    throw new Refusal("VALIDATION_ERROR", `The export has the sequence number ${last}, which no hub has reached.`);
  }
  ctx.use(EventLog).pruneThrough(last);
  ctx.use(Staging).putInPlace(carriedTables(hub.features));
  ctx.use(SearchIndex).replacedThrough(last);
  noteImport(ctx);
  ctx.emit("reset", { reason: "imported" });
  // An agent's name may have another id now, and a worker's role may be gone. Their clients come straight back.
  ctx.afterCommit(() => {
    for (const peer of [...hub.peers.all()]) {
      if (!peer.agent && !serving.has(peer.record.id)) continue;
      hub.disconnect(peer, { code: CLOSE_CODES.busy, text: "The workspace was imported; connect again" });
    }
  });
}
