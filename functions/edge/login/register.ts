import { and, eq, exists, isNull, sql } from "drizzle-orm";
import type * as z from "zod";
import type { Registered, Registration } from "../../../schema/access.ts";
import { Refusal } from "../../../schema/errors.ts";
import { identities, invites, workspaces } from "../../../schema/tables/directory/access.ts";
import { badInvite } from "../../common/credentials.ts";
import { openDirectory } from "../../common/directory.ts";
import type { Env } from "../../common/env.ts";
import { hashOf } from "../../common/secrets.ts";
import { requestAdmission } from "../workspace-stub.ts";
import { requireKeyring } from "./keyring.ts";
import { deviceOf, requireValidKeys } from "./proofs.ts";

/** Spends the invite in D1, then tells the workspace. A repeat finishes what a lost request began. */
export async function register(env: Env, given: z.output<typeof Registration>): Promise<Registered> {
  const { name, public_key: publicKey, kdf } = given;
  const keyring = requireKeyring(env);
  requireValidKeys(given);
  const db = await openDirectory(env);
  const isThisInvite = eq(invites.hash, hashOf(given.invite));
  const found = await db
    .select({ invite: invites, workspace: workspaces.name })
    .from(invites)
    .innerJoin(workspaces, eq(workspaces.id, invites.workspaceId))
    .where(isThisInvite)
    .get();
  if (!found || found.invite.expiresAt <= Date.now()) throw badInvite();

  const { workspaceId, role, createdBy } = found.invite;
  const id = crypto.randomUUID();
  const hasName = and(eq(identities.workspaceId, workspaceId), eq(identities.name, name));
  const isUnused = and(isThisInvite, isNull(invites.usedBy));
  const row = sql`${workspaceId}, ${name}, ${id}, ${publicKey}, ${kdf ? JSON.stringify(kdf) : null}`;
  const isAdded = exists(
    db
      .select()
      .from(identities)
      .where(and(hasName, eq(identities.id, id))),
  );
  // One batch, so that of two who race for an invite one wins, and a name that is taken spends nothing.
  const [, , [invite], [holder]] = await db.batch([
    db.insert(identities).select(sql`select ${row} from ${invites} where ${isUnused}`).onConflictDoNothing(),
    db.update(invites).set({ usedBy: id }).where(and(isUnused, isAdded)),
    db.select().from(invites).where(isThisInvite),
    db.select().from(identities).where(hasName),
  ]);
  if (invite?.usedBy === null) {
    throw new Refusal(
      "CONFLICT",
      `The name "${name}" is taken in this workspace. Choose another; the invite still works.`,
    );
  }
  if (!holder || holder.id !== invite?.usedBy || holder.publicKey !== publicKey) throw badInvite();

  try {
    const newcomer = { identity: holder.id, workspace: found.workspace, name, role, invitedBy: createdBy };
    const identity = await requestAdmission(env, workspaceId, { step: "join", ...newcomer });
    return { ...identity, workspace: found.workspace, device: deviceOf(keyring, holder) };
  } catch (error) {
    const isTurnedAway = error instanceof Refusal && error.code === "UNAUTHORIZED";
    if (isTurnedAway) await db.delete(identities).where(and(hasName, eq(identities.id, holder.id)));
    throw error;
  }
}
