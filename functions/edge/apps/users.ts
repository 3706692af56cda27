// What an app's users do for themselves. It all happens in D1, and wakes no workspace.
import { and, eq, exists, gt, type SQL, sql } from "drizzle-orm";
import { type DrizzleD1Database, drizzle } from "drizzle-orm/d1";
import type * as z from "zod";
import type { Challenge } from "../../../schema/access.ts";
import type { AppSession, PassphraseChange, Recovery, SignUp } from "../../../schema/apps.ts";
import { Refusal } from "../../../schema/errors.ts";
import { type AppAction, appScope, MAX_APP_FAILURES, MAX_SIGN_UPS, type NewKeys } from "../../../schema/login.ts";
import { readSettings } from "../../../schema/settings.ts";
import { appInvites, appUsers } from "../../../schema/tables/directory/apps.ts";
import { formatTime, SECOND_MS } from "../../../schema/time.ts";
import { badInvite } from "../../common/credentials.ts";
import type { Env } from "../../common/env.ts";
import { hashOf, isSameSecret } from "../../common/secrets.ts";
import { hubOrigin, networkOf } from "../addresses.ts";
import { type Allowance, failedLogins, recordAttempt } from "../login/attempts.ts";
import { type Attempt, issueChallenge, openChallenge } from "../login/challenge.ts";
import { type Keyring, requireKeyring } from "../login/keyring.ts";
import { type Answer, decoyKdf, deviceOf, proves, requireValidKeys } from "../login/proofs.ts";
import { sessionExpiry, signSession } from "../login/session-token.ts";
import type { AppLookup, User } from "./lookup.ts";

type UserAttempt = Attempt<{ name: string }>;

const wrongPassphrase = (): Refusal => new Refusal("UNAUTHORIZED", "The name or the passphrase is wrong.");
const wrongCode = (): Refusal => new Refusal("UNAUTHORIZED", "The name or the recovery code is wrong, or it is used.");
const nameTaken = (): Refusal => new Refusal("CONFLICT", "This name is taken. Log in, or choose another.");

/** One request of one of an app's users. */
export class AppUsers {
  readonly #env: Env;
  readonly #db: DrizzleD1Database;
  readonly #lookup: AppLookup;
  readonly #app: string;
  readonly #keyring: Keyring;
  readonly #origin: string;
  readonly #network: string;

  constructor(env: Env, request: Request, lookup: AppLookup) {
    this.#env = env;
    // Every method starts with the look-up, which brings the database up to date.
    this.#db = drizzle(env.DIRECTORY);
    this.#lookup = lookup;
    this.#app = lookup.app;
    this.#keyring = requireKeyring(env);
    this.#origin = hubOrigin(request, env);
    this.#network = networkOf(request, env);
  }

  async challenge({ name }: { name: string }): Promise<Challenge> {
    const { user, decoySeed } = await this.#lookup.find(name);
    // A workspace's name has no colon, so a member's decoy is never the same.
    const standIn = await decoyKdf(this.#db, decoySeed, `app:${this.#app}/${name}`);
    return { challenge: issueChallenge(this.#keyring, { name }, this.#app), kdf: user?.kdf ?? standIn };
  }

  async signUp(given: z.output<typeof SignUp>): Promise<AppSession> {
    const { invite, public_key: publicKey, kdf, recovery_key: recoveryKey } = given;
    const { isOpen } = await this.#lookup.find();
    if (invite === undefined && !isOpen) throw new Refusal("UNAUTHORIZED", "Signing up to this app takes an invite.");
    requireValidKeys(given);
    const attempt = this.#open(given);
    if (!proves(given, publicKey, this.#scope("sign-up", given))) {
      throw new Refusal("UNAUTHORIZED", "The proof is not one of this key, for this sign-up.");
    }
    const user = { name: attempt.name, id: crypto.randomUUID(), publicKey, kdf, recoveryKey };
    if (invite === undefined) await this.#addUninvited(user, attempt);
    else await this.#addInvited(user, attempt, invite);
    return this.#session(user, attempt);
  }

  async logIn(given: Answer): Promise<AppSession> {
    const attempt = this.#open(given);
    return this.#session(await this.#requirePassphrase(attempt, given, this.#scope("login")), attempt);
  }

  async changePassphrase(given: z.output<typeof PassphraseChange>): Promise<AppSession> {
    requireValidKeys(given);
    const attempt = this.#open(given);
    const user = await this.#requirePassphrase(attempt, given, this.#scope("change-passphrase", given));
    const changed = await this.#replaceKeys(user, given, eq(appUsers.publicKey, user.publicKey));
    if (!changed) throw wrongPassphrase();
    return this.#session(changed, attempt);
  }

  async recover(given: z.output<typeof Recovery>): Promise<AppSession> {
    requireValidKeys(given);
    const attempt = this.#open(given);
    const { user } = await this.#lookup.find(attempt.name);
    // A code cannot be guessed, so the right one passes however many others have failed.
    if (!proves(given, user?.recoveryKey, this.#scope("recover", given)) || !user) {
      const forName = failedLogins(this.#source("recoveries", attempt.name, this.#network));
      const allowances = [{ ...forName, what: "recoveries for this name have failed" }, this.#failuresOfAddress()];
      await recordAttempt(this.#env, allowances, { counts: true });
      throw wrongCode();
    }
    if (given.recovery_key === user.recoveryKey) {
      throw new Refusal("VALIDATION_ERROR", '"recovery_key" must be a new one, because a code works once.');
    }
    await this.#spend(attempt);
    const changed = await this.#replaceKeys(user, given, eq(appUsers.recoveryKey, user.recoveryKey));
    if (!changed) throw wrongCode();
    return this.#session(changed, attempt);
  }

  #open({ challenge }: Answer): UserAttempt {
    return openChallenge(this.#keyring, challenge, this.#app);
  }

  #scope(action: AppAction, keys?: NewKeys): string {
    return appScope(this.#origin, this.#app, action, keys);
  }

  #source(...parts: string[]): string {
    return this.#keyring.derive("app-attempts", this.#app, ...parts);
  }

  #isNamed(name: string): SQL | undefined {
    return and(eq(appUsers.app, this.#app), eq(appUsers.name, name));
  }

  /** Without it, one address could try a common passphrase on every name. */
  #failuresOfAddress(): Allowance {
    return { source: this.#source("failures", this.#network), max: MAX_APP_FAILURES, what: "logins have failed" };
  }

  async #requirePassphrase(attempt: UserAttempt, given: Answer, scope: string): Promise<User> {
    const { user: known } = await this.#lookup.find(attempt.name);
    const user = proves(given, known?.publicKey, scope) ? known : undefined;
    const allowances = isSameSecret(given.device ?? "", deviceOf(this.#keyring, known))
      ? [failedLogins(this.#source("device", given.device ?? ""))]
      : [failedLogins(this.#source("logins", attempt.name, this.#network)), this.#failuresOfAddress()];
    await recordAttempt(this.#env, allowances, { counts: !user, challenge: attempt, isProven: !!user });
    if (!user) throw wrongPassphrase();
    return user;
  }

  #spend(challenge: UserAttempt): Promise<void> {
    return recordAttempt(this.#env, [], { counts: false, challenge });
  }

  /** Of two requests that race with one key or code, only the first finds `isUnchanged` true. */
  #replaceKeys({ name, id }: User, keys: NewKeys, isUnchanged: SQL): Promise<User | undefined> {
    return this.#db
      .update(appUsers)
      .set({ publicKey: keys.public_key, kdf: keys.kdf, recoveryKey: keys.recovery_key })
      .where(and(this.#isNamed(name), eq(appUsers.id, id), isUnchanged))
      .returning()
      .get();
  }

  #signUpsOfAddress(): Allowance[] {
    if (readSettings(this.#env).rateLimit === 0) return [];
    return [{ source: this.#source("sign-ups", this.#network), max: MAX_SIGN_UPS, what: "sign-ups have been tried" }];
  }

  async #addUninvited(user: User, challenge: UserAttempt): Promise<void> {
    await recordAttempt(this.#env, this.#signUpsOfAddress(), { counts: true, challenge });
    const row = { ...user, app: this.#app, createdAt: Date.now() };
    const { meta } = await this.#db.insert(appUsers).values(row).onConflictDoNothing();
    if (meta.changes === 0) throw nameTaken();
  }

  /** A good invite passes however many others have tried from its address. */
  async #addInvited(user: User, attempt: UserAttempt, invite: string): Promise<void> {
    const [db, app, createdAt] = [this.#db, this.#app, Date.now()];
    const { name, id, publicKey, kdf, recoveryKey } = user;
    const isGood = and(
      eq(appInvites.hash, hashOf(invite)),
      eq(appInvites.app, app),
      gt(appInvites.expiresAt, createdAt),
    );
    const row = sql`${app}, ${name}, ${id}, ${publicKey}, ${JSON.stringify(kdf)}, ${recoveryKey}, ${createdAt}`;
    const isThisUser = and(this.#isNamed(name), eq(appUsers.id, id));
    // One batch, so that of two who race for an invite one wins, and a name that is taken spends nothing.
    const [added, , [unspent]] = await db.batch([
      db.insert(appUsers).select(sql`select ${row} from ${appInvites} where ${isGood}`).onConflictDoNothing(),
      db.delete(appInvites).where(and(isGood, exists(db.select().from(appUsers).where(isThisUser)))),
      db.select().from(appInvites).where(isGood),
    ]);
    if (added.meta.changes > 0) return this.#spend(attempt);
    await recordAttempt(this.#env, this.#signUpsOfAddress(), { counts: true });
    throw unspent ? nameTaken() : badInvite();
  }

  async #session(user: User, { nonce }: UserAttempt): Promise<AppSession> {
    const [app, { id, name }] = [this.#app, user];
    const exp = sessionExpiry(Date.now());
    return {
      token: await signSession(this.#keyring, { iss: this.#origin, aud: app, sub: id, jti: nonce, exp, name, app }),
      expires_at: formatTime(exp * SECOND_MS),
      device: deviceOf(this.#keyring, user),
    };
  }
}
