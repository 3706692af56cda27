import type { Invite, NewInvite } from "../../schema/access.ts";
import type { Role } from "../../schema/operation.ts";
import type { invites } from "../../schema/tables/directory/access.ts";
import { formatTime, SECOND_MS } from "../../schema/time.ts";
import { createId, createInviteSecret, hashOf } from "./secrets.ts";

export type InviteRow = typeof invites.$inferSelect;

type Creator = { id: string; name: string };
export type Terms = { role: Role; ttl_seconds: number };

export const toInvite = ({ id, role, expiresAt }: InviteRow, creator: Creator | undefined): Invite => ({
  id,
  role,
  created_by: creator?.name ?? null,
  expires_at: formatTime(expiresAt),
});

export function draftInvite(
  workspaceId: string,
  { role, ttl_seconds }: Terms,
  creator: Creator | undefined,
): { row: InviteRow; answer: NewInvite } {
  const invite = createInviteSecret();
  const expiresAt = Date.now() + Math.ceil(ttl_seconds * SECOND_MS);
  const createdBy = creator?.id ?? null;
  const row = { hash: hashOf(invite), id: createId(), workspaceId, role, createdBy, expiresAt, usedBy: null };
  return { row, answer: { invite, ...toInvite(row, creator) } };
}
