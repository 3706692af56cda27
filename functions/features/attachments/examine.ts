import { BlurhashError, encodeImage } from "../../../lib/blurhash/index.ts";
import type { MediaType } from "../../../schema/attachments.ts";
import { encodingOf } from "../../../schema/text.ts";
import { makeRoomForImage } from "../../common/loaded-indexes.ts";
import type { FileRow, Files } from "./files.ts";

const SNIFFED_BYTES = 8000;

const SIGNATURES: [MediaType, RegExp][] = [
  ["image/png", /^\x89PNG\r\n/],
  ["image/jpeg", /^\xff\xd8\xff/],
  ["image/gif", /^GIF8[79]a/],
  ["image/webp", /^RIFF.{4}WEBP/s],
];

/** A log may hold colour codes and a few broken characters. Other files have far more that is no text. */
function isText(start: Uint8Array): boolean {
  const text = new TextDecoder(encodingOf(start)).decode(start, { stream: true });
  const strays = text.replace(/\p{Cc}\[/gu, "").match(/[[\p{Cc}\p{Cn}\p{Co}\ufffd]--\s]/gv)?.length ?? 0;
  return !text.includes("\0") && strays <= text.length / 20;
}

function asImage(files: Files, file: FileRow, start: Uint8Array): Partial<FileRow> | undefined {
  const magic = String.fromCharCode(...start.subarray(0, 12));
  const [mediaType] = SIGNATURES.find(([, signature]) => signature.test(magic)) ?? [];
  if (!mediaType) return undefined;
  makeRoomForImage();
  try {
    return { mediaType, ...encodeImage(files.read(file, 0, file.size), { fast: true }) };
  } catch (error) {
    // A broken or huge image is still worth passing on, but is no image to the page.
    if (error instanceof BlurhashError) return undefined;
    throw error;
  }
}

/** Stores a file's size and what its content shows it to be. Its name and its sender's word count for nothing. */
export function examine(files: Files, file: FileRow): void {
  const start = files.read(file, 0, SNIFFED_BYTES);
  const mediaType = isText(start) ? "text/plain" : "application/octet-stream";
  files.update(file, { size: file.size, mediaType, ...asImage(files, file, start) });
}
