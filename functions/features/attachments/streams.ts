import { eq } from "drizzle-orm";
import { ATTACHMENT_LIMITS } from "../../../schema/attachment-limits.ts";
import { DownloadParameters, UploadParameters } from "../../../schema/attachments.ts";
import { Refusal } from "../../../schema/errors.ts";
import { parseInput } from "../../../schema/input.ts";
import { attachments } from "../../../schema/tables/workspace/attachments.ts";
import { encodingOf } from "../../../schema/text.ts";
import { JSON_HEADERS } from "../../common/failure.ts";
import type { Context, Stream } from "../../kernel/feature.ts";
import { once, stepsOf } from "../../kernel/streams.ts";
import { oldestUnsent, requireFile } from "./attach.ts";
import { examine } from "./examine.ts";
import { type FileRow, Files, PART_BYTES, toAttachment } from "./files.ts";

const inMiB = (bytes: number): string => `${bytes / 2 ** 20} MiB`;

function requireFits(size: number): void {
  if (size <= ATTACHMENT_LIMITS.bytes) return;
  throw new Refusal("PAYLOAD_TOO_LARGE", `The file is over the limit of ${inMiB(ATTACHMENT_LIMITS.bytes)}.`);
}

function begin(ctx: Context, name: string): FileRow {
  const files = ctx.use(Files);
  files.removeUnsent(oldestUnsent(ctx));
  const unsent = files.unsentBy(ctx.caller.identity);
  if (unsent.bytes >= ATTACHMENT_LIMITS.unsentBytes || unsent.files >= ATTACHMENT_LIMITS.unsentFiles) {
    const limit = `the limit of ${inMiB(ATTACHMENT_LIMITS.unsentBytes)} or ${ATTACHMENT_LIMITS.unsentFiles} files`;
    const advice = `Send them, or wait: each is removed after ${ATTACHMENT_LIMITS.unsentHours} hours.`;
    throw new Refusal("CONFLICT", `Your uploads that no message has taken have reached ${limit}. ${advice}`);
  }
  return files.create(name, ctx.caller.identity, ctx.now);
}

/** A body in whole parts, but for the last. Each is overwritten by the next. */
async function* partsOf(body: ReadableStream<Uint8Array> | null): AsyncGenerator<Uint8Array> {
  const part = new Uint8Array(PART_BYTES);
  let filled = 0;
  for await (let chunk of body?.values({ preventCancel: true }) ?? []) {
    while (chunk.length > 0) {
      const fitting = chunk.subarray(0, PART_BYTES - filled);
      part.set(fitting, filled);
      chunk = chunk.subarray(fitting.length);
      filled = (filled + fitting.length) % PART_BYTES;
      if (filled === 0) yield part;
    }
  }
  if (filled > 0) yield part.subarray(0, filled);
}

/** The files, provided that no clean-up has removed this one while it was arriving. */
function filesWith(ctx: Context, file: FileRow): Files {
  if (ctx.use(Files).find(file.id)) return ctx.use(Files);
  throw new Refusal("CONFLICT", "The workspace was erased during the upload. Upload the file again.");
}

const discard = (ctx: Context, file: FileRow): void => ctx.use(Files).remove(eq(attachments.id, file.id));

function finish(ctx: Context, stream: Stream, file: FileRow, digests: string[]): string {
  const answer = once(ctx, stream, ["upload", file.name, digests], () => {
    examine(filesWith(ctx, file), file);
    return toAttachment(file);
  });
  const isRepeat = JSON.parse(answer).id !== file.id;
  if (isRepeat) discard(ctx, file);
  return answer;
}

/** Stores each part as it arrives, so that any number of uploads at once hold little memory. */
export async function upload(stream: Stream): Promise<Response> {
  const { hub, params, request } = stream;
  const step = stepsOf(stream, "member", "Uploading");
  const { name } = parseInput(UploadParameters, params);
  requireFits(Number(request.headers.get("content-length")));
  const file = step((ctx) => begin(ctx, name));
  try {
    const digests: string[] = [];
    for await (const part of partsOf(request.body)) {
      requireFits(file.size + part.length);
      step((ctx) => filesWith(ctx, file).append(file, part));
      digests.push(new Uint8Array(await crypto.subtle.digest("SHA-256", part)).toBase64());
    }
    const answer = step((ctx) => finish(ctx, stream, file, digests));
    return new Response(answer, { status: 201, headers: JSON_HEADERS });
  } catch (error) {
    hub.run((ctx) => discard(ctx, file));
    throw error;
  }
}

/** RFC 6266: a plain name for old clients, and the true one in percent-encoded UTF-8. */
function dispositionOf(name: string): string {
  const exact = encodeURIComponent(name).replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  return `attachment; filename="${name.replace(/[^\w .+-]/g, "_")}"; filename*=UTF-8''${exact}`;
}

/** Any one of the first four would keep a browser from running the file. */
const headersFor = (files: Files, file: FileRow): Record<string, string> => ({
  "content-type":
    file.mediaType === "text/plain" ? `text/plain; charset=${encodingOf(files.read(file, 0, 2))}` : file.mediaType,
  "content-disposition": dispositionOf(file.name),
  "x-content-type-options": "nosniff",
  "content-security-policy": "default-src 'none'; sandbox",
  "cross-origin-resource-policy": "same-origin",
  // The bytes never change, but whether the caller may see them does. `no-transform` keeps the length.
  "cache-control": "private, no-cache, no-transform",
  etag: `"${file.id}"`,
});

export function download(stream: Stream): Response {
  const step = stepsOf(stream, "observer", "Downloading");
  const { id } = parseInput(DownloadParameters, stream.params);
  const file = step((ctx) => requireFile(ctx, id));
  const headers = step((ctx) => headersFor(ctx.use(Files), file));
  if (stream.request.headers.get("if-none-match")?.includes(id)) return new Response(null, { status: 304, headers });
  let offset = 0;
  const parts = new ReadableStream<Uint8Array>({
    pull(controller) {
      if (offset >= file.size) return controller.close();
      controller.enqueue(step((ctx) => ctx.use(Files).read(requireFile(ctx, id), offset, PART_BYTES)));
      offset += PART_BYTES;
    },
  });
  // The length lets a client tell a download that was cut short from a whole one.
  return new Response(parts.pipeThrough(new FixedLengthStream(file.size)), { headers });
}
