// The names that sessions go by. One that took over a terminal's name keeps it when it is resumed, so that is on disk.
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { LIMITS } from "../../../schema/limits.ts";
import { HOUR_MS } from "../../../schema/time.ts";
import { shortHash } from "../../tree/tree.ts";
import { hooksFolder } from "../address.ts";
import type { HookEvent } from "../protocol.ts";

const MAX_AGE_MS = 90 * 24 * HOUR_MS;

const tagOf = (text: string): string => shortHash(text, 6);

const namesFolder = (): string => join(hooksFolder(), "names");

export const nameAfter = ({ client, session }: Pick<HookEvent, "client" | "session">): string =>
  `${client}-${tagOf(session)}`;

export function subagentName(parent: string, { type, id }: NonNullable<HookEvent["subagent"]>): string {
  const kind = type.toLowerCase().replace(/[^a-z0-9]+/g, "-");
  const suffix = `.${kind.slice(0, 16)}-${tagOf(id)}`;
  return parent.slice(0, LIMITS.nameLength - suffix.length) + suffix;
}

export function savedName(event: HookEvent): string {
  try {
    return readFileSync(join(namesFolder(), nameAfter(event)), "utf8") || nameAfter(event);
  } catch {
    return nameAfter(event);
  }
}

export function saveName(event: HookEvent, name: string): void {
  try {
    mkdirSync(namesFolder(), { recursive: true, mode: 0o700 });
    writeFileSync(join(namesFolder(), nameAfter(event)), name);
    for (const file of readdirSync(namesFolder()).map((each) => join(namesFolder(), each))) {
      if (Date.now() - statSync(file).mtimeMs > MAX_AGE_MS) rmSync(file);
    }
  } catch {
    // The session then has the name only for as long as this daemon runs.
  }
}
