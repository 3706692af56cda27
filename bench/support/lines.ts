import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";

/** The lines of a text file, plain or gzipped, without the empty ones. */
export function readLines(file: string): string[] {
  const stored = readFileSync(file);
  const bytes = stored[0] === 0x1f && stored[1] === 0x8b ? gunzipSync(stored) : stored;
  const text = new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? "utf-16le" : "utf-8").decode(bytes);
  // Going through JSON gives each line a string of its own, as a request's body would, and not a slice of the file.
  return JSON.parse(JSON.stringify(text.split(/\r?\n/).filter(Boolean)));
}
