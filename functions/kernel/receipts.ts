import { and, gt, inArray, lt, lte } from "drizzle-orm";
import { Refusal } from "../../schema/errors.ts";
import { LIMITS } from "../../schema/limits.ts";
import { receiptBlocks, receipts } from "../../schema/tables/workspace/log.ts";
import { HOUR_MS } from "../../schema/time.ts";
import type { Store } from "./store.ts";

/** At three bytes for each UTF-16 unit, a part stays under the 2 MB that a row holds. */
const PART_LENGTH = 600_000;

const SLICE_RECEIPTS = 1000;
const SLICE_BLOCKS = 100;

/**
 * The keys that our client makes: its id, and a count in base 36. Deleting a row is billed like writing one, so the
 * short answers to such keys share a row. A key that a person chose does not, as it may be used again every day.
 */
const NUMBERED_KEY = /\/[0-9a-f-]{36}\.[0-9a-z]{6}$/;
const MAX_SHARING_LENGTH = 2000;

type Receipt = { fingerprint: string; answer: string };

/** An idempotency key, within its identity, and a digest of the call that it was given for. */
export interface IdempotencyKey {
  key: string;
  fingerprint: string;
  /** Only the fact that it was answered may be kept. */
  isSecret: boolean;
}

/** Two independent 32-bit hashes. They only tell a caller's own calls apart, so they need not resist forgery. */
export function fingerprintOf(call: unknown): string {
  const text = JSON.stringify(call);
  let first = 0x811c9dc5;
  let second = text.length;
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    first = Math.imul(first ^ unit, 0x01000193);
    second = Math.imul(second ^ (second >>> 15) ^ unit, 0x5bd1e995);
  }
  return `${(first >>> 0).toString(36)}.${(second >>> 0).toString(36)}`;
}

export function requireSameCall(idempotency: IdempotencyKey, firstFingerprint: string): void {
  if (idempotency.fingerprint === firstFingerprint) return;
  throw new Refusal("CONFLICT", "This idempotency key was used for a call with other input. Use a new key.");
}

/** The first answer to each idempotency key. */
export class Receipts {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  find(idempotency: IdempotencyKey): string | undefined {
    const receipt = this.#inBlock(idempotency.key) ?? this.#inRows(idempotency.key);
    if (!receipt) return undefined;
    requireSameCall(idempotency, receipt.fingerprint);
    if (idempotency.isSecret) {
      const advice = "Revoke what it made, and call again with a new idempotency key.";
      throw new Refusal(
        "CONFLICT",
        `This call was done, and its answer is a secret that is shown only once. ${advice}`,
      );
    }
    return receipt.answer;
  }

  #inRows(key: string): Receipt | undefined {
    const query = "select fingerprint, answer from receipts where key = ? order by part";
    const parts = this.#store.exec<Receipt>(query, key).toArray();
    return parts[0] && { fingerprint: parts[0].fingerprint, answer: parts.map(({ answer }) => answer).join("") };
  }

  /** JSON text has no raw line break or tab, so an answer cannot pass for another line. */
  #inBlock(key: string): Receipt | undefined {
    if (!NUMBERED_KEY.test(key)) return undefined;
    const start = `\n${key.slice(-1)}`;
    const query = "select lines from receipt_blocks where prefix = ? and instr(lines, ?)";
    const [block] = this.#store.exec<{ lines: string }>(query, key.slice(0, -1), start).toArray();
    if (!block) return undefined;
    const rest = block.lines.slice(block.lines.indexOf(start) + start.length);
    const [fingerprint = "", answer = ""] = rest.split(/[\t\n]/, 2);
    return { fingerprint, answer };
  }

  save({ key, fingerprint, isSecret }: IdempotencyKey, wholeAnswer: string, now: number): void {
    const answer = isSecret ? "null" : wholeAnswer;
    if (answer.length <= MAX_SHARING_LENGTH && NUMBERED_KEY.test(key)) {
      this.#store.exec(
        `insert into receipt_blocks (prefix, hour, lines) values (?, ?, ?)
         on conflict do update set lines = lines || excluded.lines`,
        key.slice(0, -1),
        Math.floor(now / HOUR_MS),
        `\n${key.slice(-1)}${fingerprint}\t${answer}`,
      );
      return;
    }
    for (let start = 0, part = 0; start < answer.length; part++) {
      let end = start + PART_LENGTH;
      // Half a surrogate pair would not survive storage.
      if ((answer.codePointAt(end - 1) ?? 0) > 0xffff) end--;
      this.#store.exec(
        "insert into receipts (key, part, at, fingerprint, answer) values (?, ?, ?, ?, ?)",
        key,
        part,
        now,
        fingerprint,
        answer.slice(start, end),
      );
      start = end;
    }
  }

  /** Looks through a slice of the keys after `afterKey`, and gives the last of them unless that is the end. */
  forgetOld(now: number, afterKey: string): string | undefined {
    const next = "select key from receipts where key > ? order by key limit ?";
    const candidates = this.#store.exec<{ key: string }>(next, afterKey, SLICE_RECEIPTS).toArray();
    const last = candidates.at(-1)?.key;
    if (last === undefined) return undefined;
    const isOld = lt(receipts.at, now - LIMITS.idempotencyHours * HOUR_MS);
    this.#store.remove(receipts, and(gt(receipts.key, afterKey), lte(receipts.key, last), isOld));
    return candidates.length === SLICE_RECEIPTS ? last : undefined;
  }

  /** Forgets a slice of the old blocks, and says whether those were all. */
  forgetOldBlocks(now: number): boolean {
    const { id, hour } = receiptBlocks;
    const oldest = this.#store.db.select({ id }).from(receiptBlocks).orderBy(id).limit(SLICE_BLOCKS);
    const isOld = lt(hour, Math.floor(now / HOUR_MS) - LIMITS.idempotencyHours);
    return this.#store.remove(receiptBlocks, and(inArray(id, oldest), isOld)) < SLICE_BLOCKS;
  }

  forgetAll(): void {
    this.#store.remove(receiptBlocks);
    this.#store.remove(receipts);
  }
}
