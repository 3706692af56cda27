import * as z from "zod";
import { ATTACHMENT_LIMITS } from "./attachment-limits.ts";
import { AgentRef, label, text } from "./fields.ts";
import { LIMITS } from "./limits.ts";
import { operation, type PlainRoute } from "./operation.ts";

/** The hub tells these apart by content. A browser runs none of them, which is why SVG and HTML count as text. */
export const MediaType = z.enum([
  "image/png",
  "image/jpeg",
  "image/webp",
  "image/gif",
  "text/plain",
  "application/octet-stream",
]);
export type MediaType = z.output<typeof MediaType>;

export const AttachmentId = z.uuid("must be an attachment's id");

export const FileName = label(ATTACHMENT_LIMITS.nameLength).refine(
  (name) => !/[/\\\u202a-\u202e\u2066-\u2069]/.test(name) && !/^\.\.?$/.test(name),
  "must be a file's name, with no folder and no change of writing direction",
);

export const Attachment = z
  .object({
    id: z.uuid(),
    name: z.string(),
    media_type: MediaType,
    size: z.int().describe("Bytes"),
    width: z.int().nullable().describe("An image's pixels, as displayed"),
    height: z.int().nullable(),
    blurhash: z.string().nullable(),
  })
  .meta({ id: "Attachment" });
/** A stored file that messages can carry. */
export type Attachment = z.output<typeof Attachment>;

/** A file that is small enough to travel inside the call. */
const InlineFile = z.object({
  name: FileName,
  text: text(LIMITS.bodyBytes).optional(),
  base64: z.base64("must be base64").max(LIMITS.bodyBytes).optional(),
});

export const AttachmentInputs = z
  .array(z.union([AttachmentId, InlineFile], "must be an upload's id, or {name, text} or {name, base64}"))
  .max(ATTACHMENT_LIMITS.perMessage)
  .describe("Ids from POST /api/attachments, or small files as {name, text} or {name, base64}");
export type AttachmentInputs = z.output<typeof AttachmentInputs>;

export const attachmentOperations = {
  "attachments.read": operation({
    summary: "Read a part of an attachment: as text if it is text, else as base64.",
    routes: ["GET /api/attachments/:id/part"],
    access: "observer",
    effect: "read",
    input: z.object({
      id: AttachmentId,
      offset: z.int().min(0).default(0).describe("In bytes"),
      length: z.int().min(4).max(ATTACHMENT_LIMITS.readBytes).default(ATTACHMENT_LIMITS.readBytes),
    }),
    output: Attachment.extend({
      text: z.string().optional(),
      base64: z.string().optional(),
      next_offset: z.int().nullable().describe("Where to read on; null at the end"),
    }),
  }),
};

export const UploadParameters = z.object({ name: FileName });
export const DownloadParameters = z.object({ id: AttachmentId, as: AgentRef.optional() });

export const attachmentRoutes: PlainRoute[] = [
  {
    route: "POST /api/attachments",
    summary: "Upload a file. Then send its id in a message's `attachments`.",
    access: "member",
    parameters: UploadParameters,
    body: "application/octet-stream",
    output: Attachment,
    status: 201,
  },
  {
    route: "GET /api/attachments/:id",
    summary: "Download an attachment of a message that the caller may see.",
    access: "observer",
    parameters: DownloadParameters,
    output: "application/octet-stream",
  },
];
