import { hexToBytes } from "@noble/hashes/utils.js";
import { and, eq } from "drizzle-orm";
import type { DrizzleD1Database } from "drizzle-orm/d1";
import type * as z from "zod";
import { verifyLoginProof } from "../../../lib/zkp/index.ts";
import type { Challenge, ChallengeRequest, LoginRequest, Session } from "../../../schema/access.ts";
import { ACCESS_LIMITS, HUB_AUDIENCE, usualKdf } from "../../../schema/login.ts";
import { decoys, identities, workspaces } from "../../../schema/tables/directory/access.ts";
import { formatTime, SECOND_MS } from "../../../schema/time.ts";
import { wrongLogin } from "../../common/credentials.ts";
import { openDirectory } from "../../common/directory.ts";
import type { Env } from "../../common/env.ts";
import { hashOf, isSameSecret, randomHex } from "../../common/secrets.ts";
import { hubOrigin, networkOf } from "../addresses.ts";
import { requestAdmission } from "../workspace-stub.ts";
import { issueChallenge, openChallenge } from "./challenge.ts";
import { countAttempt } from "./failures.ts";
import { type Keyring, requireKeyring } from "./keyring.ts";
import { sessionExpiry, signSession } from "./session-token.ts";

/** An unknown name's proof is checked against this point, to take as long as a known one's. It never passes. */
const STAND_IN_KEY = "e2f2ae0a6abc4e71a884a961c500515f58e30b6aa582dd8db6a65945e08d2d76";

// WASM is compiled when it first runs, which would take most of a free request's CPU time. Start-up has its own.
verifyLoginProof(hexToBytes(STAND_IN_KEY + "01".repeat(32)), hexToBytes(STAND_IN_KEY), "", "");

type Named = { workspace: string; name: string };

/** Shows that a client has been this identity before. It opens nothing. */
export const deviceOf = (keyring: Keyring, identityId: string): string => keyring.derive("device", identityId);

const selectKey = (db: DrizzleD1Database, { workspace, name }: Named) =>
  db
    .select({ id: identities.id, workspaceId: identities.workspaceId, key: identities.publicKey, kdf: identities.kdf })
    .from(identities)
    .innerJoin(workspaces, eq(workspaces.id, identities.workspaceId))
    .where(and(eq(workspaces.name, workspace), eq(identities.name, name)));

async function createDecoySeed(db: DrizzleD1Database): Promise<string> {
  const { seed } = await db
    .insert(decoys)
    .values({ id: 1, seed: randomHex(32) })
    .onConflictDoUpdate({ target: decoys.id, set: { id: 1 } })
    .returning()
    .get();
  return seed;
}

/** Every name gets a salt that never changes, be it a passphrase's, a key file's or nobody's. */
export async function challenge(env: Env, asked: z.output<typeof ChallengeRequest>): Promise<Challenge> {
  const keyring = requireKeyring(env);
  const db = await openDirectory(env);
  const [[known], [decoy]] = await db.batch([selectKey(db, asked), db.select().from(decoys)]);
  const seed = decoy?.seed ?? (await createDecoySeed(db));
  const decoyKdf = usualKdf(hashOf(`${seed}/${asked.workspace}/${asked.name}`).slice(0, 32));
  return { challenge: issueChallenge(keyring, asked), kdf: known?.kdf ?? decoyKdf };
}

export async function logIn(env: Env, request: Request, given: z.output<typeof LoginRequest>): Promise<Session> {
  const keyring = requireKeyring(env);
  const attempt = openChallenge(keyring, given.challenge);
  const { workspace, name, audience, nonce } = attempt;
  const origin = hubOrigin(request, env);
  const db = await openDirectory(env);
  const known = await selectKey(db, attempt).get();
  const holds = verifyLoginProof(
    hexToBytes(given.proof),
    hexToBytes(known?.key ?? STAND_IN_KEY),
    origin,
    given.challenge,
  );
  const proven = holds ? known : undefined;
  const device = deviceOf(keyring, known?.id ?? "");

  // A random key cannot be guessed, so its proof passes however many others have failed.
  if (!proven || proven.kdf) {
    const from = isSameSecret(given.device ?? "", device) ? "device" : networkOf(request, env);
    await countAttempt(db, keyring.derive("failures", workspace, name, from), !proven);
  }
  if (!proven) throw wrongLogin();

  const exp = sessionExpiry(Date.now());
  const session = { identity: proven.id, hash: hashOf(nonce), expiresAt: exp * SECOND_MS };
  const { role } = await requestAdmission(env, proven.workspaceId, {
    ...session,
    step: "login",
    opens: audience === HUB_AUDIENCE,
  });
  const who = { sub: proven.id, name, role, workspace, workspace_id: proven.workspaceId };
  return {
    token: await signSession(keyring, { iss: origin, aud: audience, jti: nonce, exp, ...who }),
    expires_at: formatTime(session.expiresAt),
    expires_in: ACCESS_LIMITS.sessionSeconds,
    device,
  };
}
