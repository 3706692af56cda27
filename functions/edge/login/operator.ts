// What the holder of the admin token may do.
import { and, count, eq, isNull } from "drizzle-orm";
import type { NewInvite, WorkspaceSummary } from "../../../schema/access.ts";
import { Refusal } from "../../../schema/errors.ts";
import { ACCESS_LIMITS } from "../../../schema/login.ts";
import { identities, invites, workspaces } from "../../../schema/tables/directory/access.ts";
import { formatTime } from "../../../schema/time.ts";
import { openDirectory } from "../../common/directory.ts";
import type { Env } from "../../common/env.ts";
import { draftInvite } from "../../common/invites.ts";
import { isSameSecret } from "../../common/secrets.ts";
import { bearerOf } from "../authenticate.ts";

export function requireOperator(request: Request, { SIGNALBOX_ADMIN_TOKEN: expected }: Env): void {
  if (!expected) {
    throw new Refusal(
      "UNAUTHORIZED",
      'This hub has no SIGNALBOX_ADMIN_TOKEN, and so no operator. "npm run deploy" sets it.',
    );
  }
  if (!isSameSecret(bearerOf(request) ?? "", expected.trim())) {
    throw new Refusal("UNAUTHORIZED", "This needs the hub's admin token, SIGNALBOX_ADMIN_TOKEN, as its bearer token.");
  }
}

const draftOwnerInvite = (workspaceId: string): ReturnType<typeof draftInvite> =>
  draftInvite(workspaceId, { role: "owner", ttl_seconds: ACCESS_LIMITS.inviteSeconds }, undefined);

export async function createWorkspace(env: Env, name: string): Promise<NewInvite> {
  const db = await openDirectory(env);
  // Not derived from the name, so that no later workspace of that name can ever meet this one's data.
  const id = env.WORKSPACES.newUniqueId().toString();
  const { row, answer } = draftOwnerInvite(id);
  try {
    await db.batch([db.insert(workspaces).values({ id, name, createdAt: Date.now() }), db.insert(invites).values(row)]);
    return answer;
  } catch (error) {
    if (!(await db.select().from(workspaces).where(eq(workspaces.name, name)).get())) throw error;
    throw new Refusal("CONFLICT", `Workspace "${name}" exists. "signalbox workspace invite ${name}" invites an owner.`);
  }
}

/** It replaces the operator's last one, which was probably lost and so may be found by anyone. */
export async function inviteOwner(env: Env, name: string): Promise<NewInvite> {
  const db = await openDirectory(env);
  const workspace = await db.select().from(workspaces).where(eq(workspaces.name, name)).get();
  if (!workspace) throw new Refusal("NOT_FOUND", `Workspace not found: ${name}`);
  const { row, answer } = draftOwnerInvite(workspace.id);
  const isEarlier = and(eq(invites.workspaceId, workspace.id), isNull(invites.createdBy), isNull(invites.usedBy));
  await db.batch([db.delete(invites).where(isEarlier), db.insert(invites).values(row)]);
  return answer;
}

export async function listWorkspaces(env: Env): Promise<WorkspaceSummary[]> {
  const db = await openDirectory(env);
  const rows = await db
    .select({ name: workspaces.name, identities: count(identities.id), createdAt: workspaces.createdAt })
    .from(workspaces)
    .leftJoin(identities, eq(identities.workspaceId, workspaces.id))
    .groupBy(workspaces.id)
    .orderBy(workspaces.name);
  return rows.map(({ createdAt, ...row }) => ({ ...row, created_at: formatTime(createdAt) }));
}
