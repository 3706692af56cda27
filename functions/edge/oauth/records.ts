// The OAuth library asks for a KV namespace. This gives it the part that it uses on D1, so that a deploy needs no
// further service, and a code that is spent or a grant that is revoked is so everywhere at once.
import { and, eq, gt, gte, isNull, lt, lte, or, type SQL } from "drizzle-orm";
import type { DrizzleD1Database } from "drizzle-orm/d1";
import { oauthRecords as records } from "../../../schema/tables/directory/oauth.ts";
import { SECOND_MS } from "../../../schema/time.ts";

const MAX_KEYS_IN_PAGE = 1000;

const isAlive = (): SQL | undefined => or(isNull(records.expiresAt), gt(records.expiresAt, Date.now()));

export class ChangedMeanwhile extends Error {}

/** For one request. */
export class OAuthRecords {
  readonly #db: DrizzleD1Database;
  readonly #grantsRead = new Map<string, string>();

  constructor(db: DrizzleD1Database) {
    this.#db = db;
  }

  async get(key: string, options?: { type?: string }): Promise<unknown> {
    const isThis = and(eq(records.key, key), isAlive());
    const row = await this.#db.select().from(records).where(isThis).get();
    if (!row) return null;
    if (key.startsWith("grant:")) this.#grantsRead.set(key, row.value);
    return options?.type === "json" ? JSON.parse(row.value) : row.value;
  }

  async put(key: string, value: string, options: KVNamespacePutOptions = {}): Promise<void> {
    const db = this.#db;
    const { expiration, expirationTtl, metadata = null } = options;
    const at = expiration === undefined ? null : expiration * SECOND_MS;
    const row = {
      value,
      metadata,
      expiresAt: expirationTtl === undefined ? at : Date.now() + expirationTtl * SECOND_MS,
    };
    const read = this.#grantsRead.get(key);
    if (read === undefined) {
      await db.batch([
        db.delete(records).where(lte(records.expiresAt, Date.now())),
        db
          .insert(records)
          .values({ key, ...row })
          .onConflictDoUpdate({ target: records.key, set: row }),
      ]);
      return;
    }
    // The library reads a grant, and then writes it. Without this, requests that race could each spend one code.
    const isAsRead = and(eq(records.key, key), eq(records.value, read));
    if ((await db.update(records).set(row).where(isAsRead)).meta.changes === 0) throw new ChangedMeanwhile();
    this.#grantsRead.set(key, value);
  }

  async delete(key: string): Promise<void> {
    await this.#db.delete(records).where(eq(records.key, key));
  }

  async list(options: { prefix: string; cursor?: string; limit?: number }): Promise<object> {
    const { prefix, cursor = "", limit = MAX_KEYS_IN_PAGE } = options;
    const hasPrefix = and(gte(records.key, prefix), lt(records.key, `${prefix}\u{10ffff}`));
    const keys = await this.#db
      .select({ name: records.key, metadata: records.metadata })
      .from(records)
      .where(and(hasPrefix, gt(records.key, cursor), isAlive()))
      .orderBy(records.key)
      .limit(limit);
    return { keys, list_complete: keys.length < limit, cursor: keys.at(-1)?.name };
  }
}
