/// <reference lib="esnext.typedarrays" />
import * as z from "zod";
import { ATTACHMENT_LIMITS } from "../../../schema/attachment-limits.ts";
import { type attachmentOperations, FileName, MediaType } from "../../../schema/attachments.ts";
import { attachmentParts, attachments } from "../../../schema/tables/workspace/attachments.ts";
import { encodingOf } from "../../../schema/text.ts";
import type { CleanUp, Context, Feature, Handlers } from "../../kernel/feature.ts";
import { rowsOf } from "../../kernel/sections.ts";
import { oldestUnsent, requireFile } from "./attach.ts";
import { Files, toAttachment } from "./files.ts";
import { download, upload } from "./streams.ts";

/** How many of a text's bytes come before a last character that may be cut short. */
function wholeLength(bytes: Uint8Array, encoding: ReturnType<typeof encodingOf>): number {
  if (encoding === "utf-8") {
    const start = bytes.findLastIndex((byte) => byte >> 6 !== 0b10);
    const width = Math.clz32(~((bytes[start] ?? 0) << 24));
    return start > 0 && start + width > bytes.length ? start : bytes.length;
  }
  const length = bytes.length & ~1;
  const high = bytes[encoding === "utf-16le" ? length - 1 : length - 2] ?? 0;
  return high >> 2 === 0xd8 >> 2 ? length - 2 : length;
}

const handlers: Handlers<typeof attachmentOperations> = {
  "attachments.read"(ctx, { id, offset, length }) {
    const file = requireFile(ctx, id);
    const bytes = ctx.use(Files).read(file, offset, length);
    const isLast = offset + bytes.length >= file.size;
    if (file.mediaType !== "text/plain") {
      return { ...toAttachment(file), base64: bytes.toBase64(), next_offset: isLast ? null : offset + length };
    }
    const encoding = encodingOf(ctx.use(Files).read(file, 0, 2));
    const whole = isLast ? bytes : bytes.subarray(0, wholeLength(bytes, encoding));
    const text = new TextDecoder(encoding, { fatal: false, ignoreBOM: offset > 0 }).decode(whole);
    return { ...toAttachment(file), text, next_offset: isLast ? null : offset + whole.length };
  },
};

/** Those that messages have go with their messages. */
function cleanUp(ctx: Context, scope: CleanUp): Record<string, number> {
  if (scope.kind === "all") ctx.use(Files).remove(undefined);
  else ctx.use(Files).removeUnsent(oldestUnsent(ctx));
  return {};
}

const sections = [
  {
    ...rowsOf("attachments", attachments, {
      omitted: ["uploader", "unsentSince"],
      checks: { name: FileName, mediaType: MediaType, size: z.int().min(0).max(ATTACHMENT_LIMITS.bytes) },
    }),
    where: () => "unsent_since is null",
  },
  {
    ...rowsOf("attachment_parts", attachmentParts, { checks: { part: z.int().min(0) } }),
    where: () => "exists (select 1 from attachments where id = attachment_id and unsent_since is null)",
  },
];

export const attachmentsFeature: Feature = { handlers, streams: { upload, download }, sections, cleanUp };
