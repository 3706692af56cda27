import { readFileSync, statSync } from "node:fs";
import { decodeText } from "../../schema/text.ts";
import { writePrivate } from "./store.ts";

const MAX_BYTES = 1024;

export const writeKey = (path: string, secret: Uint8Array): void =>
  writePrivate(path, `${Buffer.from(secret).toString("hex")}\n`);

export function readKey(path: string): Uint8Array {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new Error(`There is no key file at ${path}.`);
  const text = stats.isFile() && stats.size <= MAX_BYTES ? decodeText(readFileSync(path), path).trim() : "";
  if (!/^[0-9a-f]{64}$/i.test(text)) throw new Error(`${path} is no key file, which holds 64 hex digits.`);
  // Windows has no such bits; there the user's profile folder is private.
  if (process.platform !== "win32" && (stats.mode & 0o077) !== 0) {
    throw new Error(`Other users can get at the key file ${path}. Run "chmod 600" on it.`);
  }
  return Buffer.from(text, "hex");
}
