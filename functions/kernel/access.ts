import { eq, lte } from "drizzle-orm";
import type { Identity } from "../../schema/access.ts";
import type { Role } from "../../schema/operation.ts";
import { roster, sessions, tokens } from "../../schema/tables/workspace/access.ts";
import { formatTime, MINUTE_MS } from "../../schema/time.ts";
import {
  badToken,
  type Caller,
  type Credential,
  LOCAL_OWNER,
  lesserRole,
  noLogins,
  type TokenRef,
} from "../common/credentials.ts";
import type { Context } from "./feature.ts";
import type { Store } from "./store.ts";

export type IdentityRow = typeof roster.$inferSelect;

export const toIdentity = ({ id, name, role, joinedAt }: IdentityRow): Identity => ({
  id,
  name,
  role,
  joined_at: formatTime(joinedAt),
});

/** The workspace's identities. Each is read once and then kept, since every call looks one up. */
export class Identities {
  readonly #store: Store;
  readonly #kept = new Map<string, IdentityRow>();

  constructor(store: Store) {
    this.#store = store;
  }

  /** Unless it was revoked. */
  byId(id: string): IdentityRow | undefined {
    const row = this.everById(id);
    return row?.revokedAt === null ? row : undefined;
  }

  everById(id: string): IdentityRow | undefined {
    const row = this.#kept.get(id) ?? this.#store.db.select().from(roster).where(eq(roster.id, id)).get();
    if (row) this.#kept.set(id, row);
    return row;
  }

  /** All who have had this name. At most one of them is not revoked. */
  everNamed(name: string): IdentityRow[] {
    return this.#store.db.select().from(roster).where(eq(roster.name, name.toLowerCase())).all();
  }

  all(): IdentityRow[] {
    const rows = this.#store.db.select().from(roster).orderBy(roster.name).all();
    return rows.filter(({ revokedAt }) => revokedAt === null);
  }

  save(row: IdentityRow): IdentityRow {
    this.#store.db.insert(roster).values(row).onConflictDoUpdate({ target: roster.id, set: row }).run();
    this.#kept.set(row.id, row);
    return row;
  }
}

/** The caller's own record, which only a closed hub has. */
export function callingIdentity(ctx: Context): IdentityRow {
  const row = ctx.caller.identity === null ? undefined : ctx.use(Identities).byId(ctx.caller.identity);
  if (row) return row;
  throw noLogins();
}

/** What a token allows: to act as an identity, with at most this role, until then. */
export interface Grant {
  identity: string;
  role: Role;
  expiresAt: number | null;
}

export type TokenRow = typeof tokens.$inferSelect;

/** The logins and long-lived tokens that the workspace accepts. */
export class Tokens {
  readonly #store: Store;
  readonly #kept = new Map<string, Grant>();
  #sweptAt = 0;

  constructor(store: Store) {
    this.#store = store;
  }

  find(tokenRef: TokenRef, now: number): Grant | undefined {
    const grant = this.#kept.get(tokenRef.hash) ?? this.#read(tokenRef);
    return grant && (grant.expiresAt === null || now < grant.expiresAt) ? grant : undefined;
  }

  /** False if its challenge is spent. */
  addSession(row: typeof sessions.$inferSelect, now: number): boolean {
    if (now - this.#sweptAt >= MINUTE_MS) {
      this.#sweptAt = now;
      this.#store.remove(sessions, lte(sessions.expiresAt, now));
      this.#kept.clear();
    }
    return this.#store.db.insert(sessions).values(row).onConflictDoNothing().returning().all().length > 0;
  }

  addToken(row: TokenRow, now: number): void {
    this.#store.remove(tokens, lte(tokens.expiresAt, now));
    this.#store.db.insert(tokens).values(row).run();
  }

  /** Those that are alive, oldest first: one identity's, or everyone's. */
  tokens(now: number, identity?: string): TokenRow[] {
    const whose = identity === undefined ? undefined : eq(tokens.identity, identity);
    const rows = this.#store.db.select().from(tokens).where(whose).orderBy(tokens.createdAt).all();
    return rows.filter(({ expiresAt }) => expiresAt === null || now < expiresAt);
  }

  end({ kind, hash }: TokenRef): void {
    if (kind === "token") this.#store.remove(tokens, eq(tokens.hash, hash));
    else this.#store.db.update(sessions).set({ identity: null }).where(eq(sessions.hash, hash)).run();
    this.#kept.delete(hash);
  }

  endLoginsOf(identity: string): void {
    this.#store.db.update(sessions).set({ identity: null }).where(eq(sessions.identity, identity)).run();
    this.#kept.clear();
  }

  #read({ kind, hash }: TokenRef): Grant | undefined {
    const { db } = this.#store;
    const row =
      kind === "token"
        ? db.select().from(tokens).where(eq(tokens.hash, hash)).get()
        : db.select().from(sessions).where(eq(sessions.hash, hash)).get();
    if (!row?.identity) return undefined;
    const grant: Grant = { role: "owner", ...row, identity: row.identity };
    this.#kept.set(hash, grant);
    return grant;
  }
}

/** Runs in the workspace before each call and each push, so it must be quick. Throws `UNAUTHORIZED`. */
export function identify(store: Store, credential: Credential): Caller {
  if (credential.kind === "open") return LOCAL_OWNER;
  const grant = store.use(Tokens).find(credential, Date.now());
  const holder = grant && store.use(Identities).byId(grant.identity);
  if (!holder) throw badToken();
  return { identity: holder.id, role: lesserRole(holder.role, grant.role), tokenRef: credential };
}
