// What an upload or an update does to an index's totals, within its limits.
import type { Matcher } from "../../lib/fuzzy/index.ts";
import { Refusal } from "../../schema/errors.ts";
import { INDEX_LIMITS } from "../../schema/find.ts";
import { readCandidates } from "../common/fuzzy.ts";
import type { Update } from "../common/objects.ts";
import { fingerprintOf } from "../kernel/receipts.ts";
import type { Head, PageWriter } from "./pages.ts";

const ID_COUNT = 2 ** 32;
/** What loading has to do in vain, counted in bytes of paths that take as long. */
const CLUTTER = { update: 8000, removal: 64 };

const encoder = new TextEncoder();
const BEYOND_ASCII = /[^\0-\x7f]/;
const bytesOf = (text: string): number => (BEYOND_ASCII.test(text) ? encoder.encode(text).length : text.length);

function requireAtMost(limit: number, amount: number, what: string): void {
  if (amount <= limit) return;
  throw new Refusal("VALIDATION_ERROR", `An index holds at most ${limit.toLocaleString("en-US")} ${what}.`);
}

function countIn(head: Head, id: number, value: string): void {
  head.size++;
  head.bytes += bytesOf(value);
  head.nextId = Math.max(head.nextId, id + 1);
  requireAtMost(INDEX_LIMITS.valueLength, value.length, "characters in one value");
  requireAtMost(INDEX_LIMITS.candidates, head.size, "candidates");
  requireAtMost(INDEX_LIMITS.bytes, head.bytes, "bytes of values");
}

/** A whole list on its way to disk, where it stays apart from the index until it is complete. */
export class Upload {
  readonly head: Head;
  /** The same for the same list, however its body was cut into pieces. */
  digest = "empty";
  readonly #writer: PageWriter;

  constructor(writerFor: (generation: string) => PageWriter) {
    const generation = crypto.randomUUID();
    this.head = { generation, stamp: generation, size: 0, bytes: 0, nextId: 0, clutter: 0 };
    this.#writer = writerFor(generation);
  }

  add(items: readonly unknown[]): void {
    const { ids, values } = readCandidates(items, this.head.size);
    for (const [at, id] of ids.entries()) {
      countIn(this.head, id, values[at] as string);
      this.#writer.add(id, values[at] as string);
    }
    this.digest = fingerprintOf([this.digest, ids, values]);
  }

  finish(): void {
    this.#writer.flush();
  }
}

/** Above all that the index has ever had, unless a caller's own ids have used up the top. */
function freeId(matcher: Matcher, head: Head): number {
  while (matcher.get(head.nextId % ID_COUNT) !== undefined) head.nextId++;
  return head.nextId++ % ID_COUNT;
}

/** Changes the matcher, the totals and the pages alike. After a refusal none of them is of any use. */
export function applyUpdate(
  { add, remove }: Update,
  matcher: Matcher,
  head: Head,
  writer: PageWriter,
): { added: number; removed: number } {
  const sizeBefore = head.size;
  const removeId = (id: number): void => {
    const value = matcher.get(id);
    if (value === undefined) return;
    matcher.removeCandidates([id]);
    writer.remove(id);
    head.size--;
    head.bytes -= bytesOf(value);
    head.clutter += CLUTTER.removal + value.length;
  };
  for (const item of remove) {
    if (typeof item !== "string") removeId(typeof item === "number" ? item : item.id);
    else for (let id = matcher.idOf(item); id !== undefined; id = matcher.idOf(item)) removeId(id);
  }

  const sizeBetween = head.size;
  for (const item of add) {
    if ((typeof item === "string" ? matcher.idOf(item) : matcher.get(item.id)) !== undefined) continue;
    const { id, value } = typeof item === "string" ? { id: freeId(matcher, head), value: item } : item;
    countIn(head, id, value);
    matcher.addCandidates([id], [value]);
    writer.add(id, value);
  }
  writer.flush();
  head.clutter += CLUTTER.update;
  return { added: head.size - sizeBetween, removed: sizeBefore - sizeBetween };
}

/** A rewrite costs as much as the index is large, so it waits until updates have added a quarter of that. */
export const needsRewrite = ({ clutter, bytes }: Head): boolean => clutter > Math.max(bytes / 4, 1_000_000);
