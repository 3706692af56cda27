// Who may have an attachment, and how a message gets its own.
import { and, eq, or } from "drizzle-orm";
import { ATTACHMENT_LIMITS } from "../../../schema/attachment-limits.ts";
import type { Attachment, AttachmentInputs } from "../../../schema/attachments.ts";
import { Refusal } from "../../../schema/errors.ts";
import { attachmentLinks } from "../../../schema/tables/workspace/attachments.ts";
import { messages } from "../../../schema/tables/workspace/messages.ts";
import { HOUR_MS } from "../../../schema/time.ts";
import type { Context } from "../../kernel/feature.ts";
import { seenIn } from "../../kernel/rights.ts";
import { examine } from "./examine.ts";
import { type FileRow, Files, toAttachment } from "./files.ts";

/** Uploads from before this time that no message has taken count as gone. */
export const oldestUnsent = (ctx: Context): number => ctx.now - ATTACHMENT_LIMITS.unsentHours * HOUR_MS;

function isVisible(ctx: Context, file: FileRow): boolean {
  if (file.unsentSince !== null) return file.uploader === ctx.caller.identity && file.unsentSince >= oldestUnsent(ctx);
  const isSeen = or(eq(messages.direct, false), seenIn(ctx.visibility, messages.fromAgent, messages.mailbox));
  const message = ctx.db
    .select({ id: messages.id })
    .from(attachmentLinks)
    .innerJoin(messages, eq(messages.id, attachmentLinks.messageId))
    .where(and(eq(attachmentLinks.attachmentId, file.id), isSeen))
    .limit(1);
  return message.get() !== undefined;
}

/** One that the caller may not see does not exist, as far as they can tell. */
export function requireFile(ctx: Context, id: string): FileRow {
  const file = ctx.use(Files).find(id);
  if (file && isVisible(ctx, file)) return file;
  const lifetime = `One goes with its last message, or after ${ATTACHMENT_LIMITS.unsentHours} hours if none takes it.`;
  throw new Refusal("NOT_FOUND", `Attachment not found: ${id}. ${lifetime}`);
}

function storeInline(ctx: Context, { name, text, base64 }: Exclude<AttachmentInputs[number], string>): FileRow {
  if ((text === undefined) === (base64 === undefined)) {
    throw new Refusal("VALIDATION_ERROR", `Give the attachment "${name}" exactly one of "text" and "base64".`);
  }
  const files = ctx.use(Files);
  const file = files.create(name, ctx.caller.identity, ctx.now);
  files.append(file, base64 === undefined ? new TextEncoder().encode(text) : Uint8Array.fromBase64(base64));
  examine(files, file);
  return file;
}

/** A new message's attachments: those of the message that it forwards, then its own, each once. */
export function takeAttachments(
  ctx: Context,
  inputs: AttachmentInputs,
  inherited: readonly Attachment[],
): Attachment[] {
  const own = inputs.map((input) => (typeof input === "string" ? requireFile(ctx, input) : storeInline(ctx, input)));
  const byId = new Map([...inherited, ...own.map(toAttachment)].map((attachment) => [attachment.id, attachment]));
  if (byId.size <= ATTACHMENT_LIMITS.perMessage) return [...byId.values()];
  throw new Refusal("VALIDATION_ERROR", `A message takes at most ${ATTACHMENT_LIMITS.perMessage} attachments.`);
}
