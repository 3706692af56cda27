import * as z from "zod";
import { Deleted, label, line, Offset, Time, TtlSeconds, text } from "./fields.ts";
import { LIMITS } from "./limits.ts";
import { operation } from "./operation.ts";

export const Entry = z
  .object({
    namespace: z.string(),
    key: z.string(),
    value: z.string(),
    updated_by: z.string(),
    updated_at: Time,
    expires_at: Time.nullable(),
    version: z.int().describe("Rises with every write, and is never used again"),
  })
  .meta({ id: "Entry" });
/** One value of the shared state, with its version. */
export type Entry = z.output<typeof Entry>;

export const Key = label(LIMITS.keyLength);
export const Value = text(LIMITS.valueLength);

export const DEFAULT_NAMESPACE = "default";

const Address = z.object({ namespace: Key.default(DEFAULT_NAMESPACE), key: Key });
export type Address = z.output<typeof Address>;
const Fenced = Address.extend({
  fence: z.int().optional().describe("A claim's fence: a CONFLICT unless that claim is still held"),
});
const Write = Fenced.extend({
  updated_by: label().optional().describe("Who writes: any text. By default the calling agent's id"),
  ttl_seconds: TtlSeconds.optional().describe("The entry disappears after this long"),
});

const noEntry = ({ namespace, key }: Address): string => `Entry not found: ${namespace}/${key}`;

export const stateOperations = {
  "state.list": operation({
    summary: "List entries by namespace and key.",
    routes: ["GET /api/state"],
    access: "observer",
    effect: "read",
    input: z.object({
      namespace: Key.optional(),
      prefix: line(LIMITS.keyLength).optional().describe("The exact start of the key"),
      limit: z.int().min(1).max(LIMITS.listEntries).optional(),
      offset: Offset,
    }),
    output: z.array(Entry),
  }),
  "state.get": operation({
    summary: "Get an entry, or null.",
    routes: ["GET /api/state/:namespace/:key"],
    access: "observer",
    effect: "read",
    input: Address,
    output: Entry.nullable(),
    notFound: (entry, address) => (entry ? undefined : noEntry(address)),
  }),
  "state.set": operation({
    summary: "Set an entry.",
    routes: ["POST /api/state/:namespace/:key"],
    access: "member",
    effect: "write",
    signedBy: "updated_by",
    input: Write.extend({ value: Value }),
    output: Entry,
  }),
  "state.cas": operation({
    summary: "Set an entry only if it still has the value or version that you expect. An empty value deletes it.",
    routes: ["POST /api/state/:namespace/:key/cas"],
    access: "member",
    effect: "write",
    signedBy: "updated_by",
    input: Write.extend({
      expected: Value.nullable().optional().describe("Null or absent: there must be no entry"),
      expected_version: z.int().min(0).optional().describe("In place of `expected`; 0: there must be no entry"),
      value: Value.optional(),
      new_value: Value.optional().describe("Another name for `value`"),
    }),
    output: z.object({ swapped: z.boolean(), current: Entry.nullable() }),
  }),
  "state.delete": operation({
    summary: "Delete an entry.",
    routes: ["DELETE /api/state/:namespace/:key"],
    access: "member",
    effect: "write",
    input: Fenced,
    output: Deleted,
    notFound: ({ deleted }, address) => (deleted ? undefined : noEntry(address)),
  }),
};

export interface StateEvents {
  "state.changed": Entry;
  "state.deleted": { namespace: string; key: string };
  "state.expired": { namespace: string; key: string };
}
