import { and, eq, gte, isNull, lt, sql } from "drizzle-orm";
import type * as z from "zod";
import { Refusal } from "../../../schema/errors.ts";
import { LIMITS } from "../../../schema/limits.ts";
import type { Address, Entry, stateOperations } from "../../../schema/state.ts";
import { state } from "../../../schema/tables/workspace/state.ts";
import { SECOND_MS } from "../../../schema/time.ts";
import type { CleanUp, Context, Deadline, Feature, Handlers } from "../../kernel/feature.ts";
import { isAmong, requireListFits } from "../../kernel/store.ts";
import { requireFence } from "../claims/claims.ts";
import { Entries, type EntryRow, stateSection, toEntry } from "./entries.ts";

type Operations = typeof stateOperations;
type Write = z.output<Operations["state.set"]["input"]>;
type Swap = z.output<Operations["state.cas"]["input"]>;

function writerOf(ctx: Context, { updated_by }: Pick<Write, "updated_by">): string {
  const writer = updated_by ?? ctx.agent?.id;
  if (writer !== undefined) return writer;
  throw new Refusal("VALIDATION_ERROR", '"updated_by" is required: any text that names the writer.');
}

function write(ctx: Context, input: Write, previous: EntryRow | undefined): Entry {
  const { namespace, key, value, ttl_seconds } = input;
  const expiresAt = ttl_seconds === undefined ? null : ctx.now + Math.ceil(ttl_seconds * SECOND_MS);
  const updatedBy = writerOf(ctx, input);
  const row = { namespace, key, value, version: ctx.nextSeq, updatedBy, updatedAt: ctx.now, expiresAt };
  ctx.use(Entries).put(row);
  const entry = toEntry(row);
  const feed = { type: "state_change", target: `${namespace}/${key}`, preview: value };
  ctx.emit("state.changed", entry, { feed, previous });
  return entry;
}

export function setEntry(ctx: Context, input: Write): Entry {
  requireFence(ctx, input.fence);
  return write(ctx, input, ctx.use(Entries).find(input));
}

function remove(ctx: Context, address: Address, type: "state.deleted" | "state.expired" = "state.deleted"): boolean {
  const previous = ctx.use(Entries).find(address);
  if (!previous) return false;
  const { namespace, key } = previous;
  ctx.use(Entries).remove(previous);
  const feed = { type: type === "state.deleted" ? "state_delete" : "state_expire", target: `${namespace}/${key}` };
  ctx.emit(type, { namespace, key }, { feed, previous });
  return true;
}

function isAsExpected({ expected, expected_version }: Swap, current: EntryRow | undefined): boolean {
  if (expected_version === undefined) return (expected ?? undefined) === current?.value;
  if (typeof expected === "string")
    throw new Refusal("VALIDATION_ERROR", 'Give "expected" or "expected_version", not both.');
  return expected_version === (current?.version ?? 0);
}

function newValueOf({ value, new_value }: Swap): string {
  if (value !== undefined && new_value !== undefined && value !== new_value) {
    throw new Refusal("VALIDATION_ERROR", '"value" and "new_value" mean the same, and differ. Give one.');
  }
  const given = value ?? new_value;
  if (given !== undefined) return given;
  throw new Refusal("VALIDATION_ERROR", '"value" (or "new_value") is required. An empty one deletes the entry.');
}

export function listEntries(ctx: Context, input: z.output<Operations["state.list"]["input"]>): Entry[] {
  const { namespace, prefix, limit, offset } = input;
  // No key holds the byte FF, so this range is the exact prefix; LIKE ignores case and takes only 50 bytes.
  const hasPrefix = prefix ? and(gte(state.key, prefix), lt(state.key, sql`${prefix} || x'ff'`)) : undefined;
  const list = ctx.db
    .select()
    .from(state)
    .where(and(namespace === undefined ? undefined : eq(state.namespace, namespace), hasPrefix))
    .orderBy(state.namespace, state.key)
    .limit(limit ?? LIMITS.listEntries + 1)
    .offset(offset);
  requireListFits(ctx.store, list, "value", LIMITS.listEntries, '"limit" and "offset"');
  return list.all().map(toEntry);
}

const handlers: Handlers<Operations> = {
  "state.list": listEntries,

  "state.get"(ctx, address) {
    const row = ctx.use(Entries).find(address);
    return row ? toEntry(row) : null;
  },

  "state.set": setEntry,

  "state.cas"(ctx, input) {
    requireFence(ctx, input.fence);
    const value = newValueOf(input);
    const updated_by = writerOf(ctx, input);
    const current = ctx.use(Entries).find(input);
    if (!isAsExpected(input, current)) return { swapped: false, current: current ? toEntry(current) : null };
    if (value !== "") return { swapped: true, current: write(ctx, { ...input, value, updated_by }, current) };
    remove(ctx, input);
    return { swapped: true, current: null };
  },

  "state.delete"(ctx, input) {
    requireFence(ctx, input.fence);
    return { deleted: remove(ctx, input) };
  },
};

const SLICE_ENTRIES = 100;

/** Each entry goes with its event, as if someone had deleted it: a rule or a client may be watching it. */
function cleanUp(ctx: Context, scope: CleanUp): { state: number } {
  if (scope.kind === "all") return { state: ctx.store.remove(state) };
  const addresses = ctx.db.select({ namespace: state.namespace, key: state.key }).from(state);
  let doomed: Address[];
  if (scope.kind === "old") {
    // An entry with a TTL lasts as long as was asked, also beyond retention.
    doomed = addresses
      .where(and(lt(state.updatedAt, scope.before), isNull(state.expiresAt)))
      .limit(SLICE_ENTRIES)
      .all();
    if (doomed.length === SLICE_ENTRIES) scope.again();
  } else {
    doomed = addresses.where(isAmong(state.updatedBy, [...scope.agentIds, ...scope.agentNames])).all();
  }
  for (const address of doomed) remove(ctx, address);
  return { state: doomed.length };
}

const expiry: Deadline = {
  tables: [state],
  next: (ctx) => ctx.use(Entries).nextExpiry(),
  run(ctx) {
    for (const address of ctx.use(Entries).expiredBy(ctx.now)) remove(ctx, address, "state.expired");
  },
};

export const stateFeature: Feature = {
  handlers,
  cleanUp,
  deadlines: [expiry],
  sections: [stateSection],
};
