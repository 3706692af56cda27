import { createReadStream } from "node:fs";
import { InvalidArgumentError } from "commander";
import { decodeText } from "../schema/text.ts";
import { MINUTE_MS, parseDuration, SECOND_MS } from "../schema/time.ts";

const MAX_BYTES = 64 * 1024 * 1024;
const REASONS: Record<string, string> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "no permission",
  EEXIST: "it exists already. Name the file to write",
  ENOSPC: "the disk is full",
};

const nameOf = (path: string): string => (path === "-" ? "Standard input" : path);

/** Says in plain words why a file could not be read or written. */
export function fileError(action: "read" | "write", path: string, error: unknown): Error {
  const { code = "", message } = error as NodeJS.ErrnoException;
  const reason = action === "write" && code === "ENOENT" ? "there is no such folder" : REASONS[code];
  return new Error(`Cannot ${action} ${path}: ${reason ?? message}.`);
}

/** A file's bytes as they come, or standard input's for `-`. */
export async function* readChunks(path: string): AsyncGenerator<Buffer> {
  try {
    yield* path === "-" ? process.stdin : createReadStream(path);
  } catch (error) {
    throw fileError("read", path, error);
  }
}

/** All of a file's bytes, or standard input's for `-`. */
export async function readBytes(path: string, maxBytes = MAX_BYTES): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of readChunks(path)) {
    size += chunk.length;
    if (size > maxBytes) {
      throw new Error(`${nameOf(path)} is over the limit of ${maxBytes.toLocaleString("en-US")} bytes.`);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** A text file, the same however it was saved: with a byte-order mark, in UTF-16, or with CRLF or CR. */
export async function readText(path: string, maxBytes?: number): Promise<string> {
  return decodeText(await readBytes(path, maxBytes), nameOf(path)).replace(/\r\n?/g, "\n");
}

/** For commander: reads an option's value as a number that is not negative. */
export function numberArgument(text: string): number {
  const value = Number(text);
  if (text.trim() === "" || !Number.isFinite(value) || value < 0)
    throw new InvalidArgumentError("It must be a number, 0 or more.");
  return value;
}

/** For commander: reads a number of `unit` milliseconds, or a duration such as "10m". */
const durationIn =
  (unit: number) =>
  (text: string): number => {
    const value = text.trim() === "" ? Number.NaN : (parseDuration(text) ?? Number(text) * unit) / unit;
    if (Number.isFinite(value) && value >= 0) return value;
    throw new InvalidArgumentError('It must be a number, 0 or more, or a duration such as "90s" or "10m".');
  };

export const secondsArgument = durationIn(SECOND_MS);
export const minutesArgument = durationIn(MINUTE_MS);
