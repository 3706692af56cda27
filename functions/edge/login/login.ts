// A workspace's member logs in, or changes their key.
import { and, eq, lte, notExists, sql } from "drizzle-orm";
import type { DrizzleD1Database } from "drizzle-orm/d1";
import type * as z from "zod";
import type {
  Challenge,
  ChallengeRequest,
  KeyChange,
  KeyChanged,
  LoginRequest,
  Session,
} from "../../../schema/access.ts";
import { Refusal } from "../../../schema/errors.ts";
import { ACCESS_LIMITS, HUB_AUDIENCE, keyChangeScope } from "../../../schema/login.ts";
import { decoys, identities, workspaces } from "../../../schema/tables/directory/access.ts";
import { apps, audiences } from "../../../schema/tables/directory/apps.ts";
import { formatTime, SECOND_MS } from "../../../schema/time.ts";
import { wrongLogin } from "../../common/credentials.ts";
import { openDirectory } from "../../common/directory.ts";
import type { Env } from "../../common/env.ts";
import { hashOf, isSameSecret } from "../../common/secrets.ts";
import { hubOrigin, networkOf } from "../addresses.ts";
import { requestAdmission } from "../workspace-stub.ts";
import { failedLogins, recordAttempt } from "./attempts.ts";
import { type Attempt, issueChallenge, openChallenge } from "./challenge.ts";
import { requireKeyring } from "./keyring.ts";
import { type Answer, decoyKdf, deviceOf, proves, requireValidKeys } from "./proofs.ts";
import { sessionExpiry, signSession } from "./session-token.ts";

type Named = { workspace: string; name: string };
type Subject = Named & { audience: string };
type Member = Omit<typeof identities.$inferSelect, "name">;

const { id, workspaceId, publicKey, kdf } = identities;

export const selectKey = (db: DrizzleD1Database, { workspace, name }: Named) =>
  db
    .select({ id, workspaceId, publicKey, kdf })
    .from(identities)
    .innerJoin(workspaces, eq(workspaces.id, workspaceId))
    .where(and(eq(workspaces.name, workspace), eq(identities.name, name)));

/** Every name gets a salt, be it a passphrase's, a key file's or nobody's. */
export async function challenge(env: Env, asked: z.output<typeof ChallengeRequest>): Promise<Challenge> {
  const { workspace, name, audience = HUB_AUDIENCE } = asked;
  const keyring = requireKeyring(env);
  const db = await openDirectory(env);
  const [[known], [decoy]] = await db.batch([selectKey(db, asked), db.select().from(decoys)]);
  const standIn = await decoyKdf(db, decoy?.seed, `${workspace}/${name}`);
  return { challenge: issueChallenge<Subject>(keyring, { workspace, name, audience }), kdf: known?.kdf ?? standIn };
}

async function requireProof(
  env: Env,
  request: Request,
  given: Answer,
  scope: string,
): Promise<{ attempt: Attempt<Subject>; member: Member }> {
  const keyring = requireKeyring(env);
  const attempt = openChallenge<Subject>(keyring, given.challenge);
  const known = await selectKey(await openDirectory(env), attempt).get();
  const member = proves(given, known?.publicKey, scope) ? known : undefined;
  // A random key cannot be guessed, so its proof passes however many others have failed.
  if (!member || member.kdf) {
    const from = isSameSecret(given.device ?? "", deviceOf(keyring, known)) ? "device" : networkOf(request, env);
    await recordAttempt(env, [failedLogins(keyring.derive("failures", attempt.workspace, attempt.name, from))], {
      counts: !member,
    });
  }
  if (!member) throw wrongLogin();
  return { attempt, member };
}

/** An app trusts any token for its name, and members are not its users. So an audience and an app never share a name. */
async function reserveAudience(env: Env, name: string, expiresAt: number): Promise<void> {
  const db = await openDirectory(env);
  const sameName = db.select().from(apps).where(eq(apps.name, name));
  const [, , [app]] = await db.batch([
    db.delete(audiences).where(lte(audiences.expiresAt, Date.now())),
    db
      .insert(audiences)
      .select(sql`select ${name}, ${expiresAt} where ${notExists(sameName)}`)
      .onConflictDoUpdate({ target: audiences.name, set: { expiresAt } }),
    sameName,
  ]);
  if (app) throw new Refusal("FORBIDDEN", `"${name}" is an app, and only its own users get tokens for it.`);
}

export async function logIn(env: Env, request: Request, given: z.output<typeof LoginRequest>): Promise<Session> {
  const keyring = requireKeyring(env);
  const origin = hubOrigin(request, env);
  const { attempt, member } = await requireProof(env, request, given, origin);
  const { workspace, name, audience, nonce } = attempt;
  const exp = sessionExpiry(Date.now());
  const session = { identity: member.id, hash: hashOf(nonce), expiresAt: exp * SECOND_MS };
  const opens = audience === HUB_AUDIENCE;
  const { role } = await requestAdmission(env, member.workspaceId, { ...session, step: "login", opens });
  if (!opens) await reserveAudience(env, audience, session.expiresAt);
  const who = { sub: member.id, name, role, workspace, workspace_id: member.workspaceId };
  return {
    token: await signSession(keyring, { iss: origin, aud: audience, jti: nonce, exp, ...who }),
    expires_at: formatTime(session.expiresAt),
    expires_in: ACCESS_LIMITS.sessionSeconds,
    device: deviceOf(keyring, member),
  };
}

/** It takes the old key itself, so that a stolen token cannot take an identity over. */
export async function changeKey(env: Env, request: Request, given: z.output<typeof KeyChange>): Promise<KeyChanged> {
  requireValidKeys(given);
  const scope = keyChangeScope(hubOrigin(request, env), given);
  const { attempt, member } = await requireProof(env, request, given, scope);
  const spent = { identity: member.id, hash: hashOf(attempt.nonce), expiresAt: attempt.expiresAt };
  await requestAdmission(env, member.workspaceId, { ...spent, step: "login", opens: false });
  const db = await openDirectory(env);
  const isNamed = and(eq(workspaceId, member.workspaceId), eq(identities.name, attempt.name));
  const [changed] = await db
    .update(identities)
    .set({ publicKey: given.public_key, kdf: given.kdf ?? null })
    .where(and(isNamed, eq(id, member.id), eq(publicKey, member.publicKey)))
    .returning();
  if (!changed) throw wrongLogin();
  await requestAdmission(env, member.workspaceId, { step: "change-key", identity: member.id });
  return { device: deviceOf(requireKeyring(env), changed) };
}
