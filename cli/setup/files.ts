// Reads and writes a settings file, and keeps how it was saved: encoding, byte-order mark, mode and links.
import * as fs from "node:fs";
import { dirname, resolve } from "node:path";
import { decodeText, encodingOf } from "../../schema/text.ts";
import { readBytes } from "../input.ts";
import type { Edit } from "./edit.ts";

export interface PlannedFile {
  path: string;
  changes: string[];
  /** Why the file is left untouched. */
  error?: string;
  write(): Promise<void>;
}

const BYTE_ORDER_MARK = "\ufeff";

function encodeLike(original: Buffer, text: string): Buffer {
  const encoding = encodingOf(original);
  const hasMark = new TextDecoder(encoding, { ignoreBOM: true }).decode(original.subarray(0, 4))[0] === BYTE_ORDER_MARK;
  const bytes = Buffer.from(hasMark ? BYTE_ORDER_MARK + text : text, encoding === "utf-8" ? "utf8" : "utf16le");
  return encoding === "utf-16be" ? bytes.swap16() : bytes;
}

const readIfThere = async (path: string): Promise<Buffer> => (fs.existsSync(path) ? readBytes(path) : Buffer.alloc(0));

const isLink = (path: string): boolean => fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ?? false;

/** A client that reads the file meanwhile sees all of the old text or all of the new. */
function replaceFile(path: string, bytes: Buffer, newMode: number): void {
  const exists = fs.existsSync(path);
  const target = exists ? fs.realpathSync(path) : isLink(path) ? resolve(dirname(path), fs.readlinkSync(path)) : path;
  const mode = exists ? fs.statSync(target).mode : newMode;
  const draft = `${target}.signalbox-${process.pid}`;
  fs.mkdirSync(dirname(target), { recursive: true });
  try {
    fs.writeFileSync(draft, bytes, { mode });
    if (exists) fs.chmodSync(draft, mode);
    fs.renameSync(draft, target);
  } finally {
    fs.rmSync(draft, { force: true });
  }
}

function requireWritable(path: string, mustBeExecutable: boolean): void {
  const mode = fs.statSync(path, { throwIfNoEntry: false })?.mode;
  if (mode === undefined) return;
  if (!(mode & 0o200)) throw new Error("it is read-only");
  if (mustBeExecutable && !(mode & 0o100) && process.platform !== "win32") {
    throw new Error("it is not executable, so git skips it; make it so, or delete it");
  }
}

/** Works out an edit and changes nothing yet. */
export async function planFile(
  path: string,
  edit: Edit,
  { isScript = false, mustBeExecutable = false } = {},
): Promise<PlannedFile> {
  const apply = async (): Promise<{ bytes: Buffer | undefined; changes: string[] }> => {
    const original = await readIfThere(path);
    const { text, changes } = edit(decodeText(original, "it"));
    if (changes.length > 0) requireWritable(path, mustBeExecutable);
    return { bytes: text === undefined ? undefined : encodeLike(original, text), changes };
  };
  // Read again, because its client may have saved the file while the user was asked.
  const write = async (): Promise<void> => {
    const { bytes } = await apply();
    if (bytes) return replaceFile(path, bytes, isScript ? 0o777 : 0o666);
    if (isLink(path)) return replaceFile(path, Buffer.from(path.endsWith(".json") ? "{}\n" : ""), 0o666);
    fs.rmSync(path, { force: true });
  };
  try {
    return { path, changes: (await apply()).changes, write };
  } catch (error) {
    const reason = error instanceof RangeError ? "it is nested too deeply" : (error as Error).message;
    return { path, changes: [], error: reason, write };
  }
}
