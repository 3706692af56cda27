// What Postmaster can watch. Each probe gives a sentence about what is wrong, or nothing.
import { spawn } from "node:child_process";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { statfs } from "node:fs/promises";
import { connect } from "node:net";
import * as z from "zod";
import { label } from "../../schema/fields.ts";
import { isFields, parseInput } from "../../schema/input.ts";
import { REPORT_LIMITS } from "../../schema/reports.ts";

export const KINDS = ["disk", "url", "dns", "tcp", "command"] as const;
type Kind = (typeof KINDS)[number];

const SIZE = /^(\d+(?:\.\d+)?)\s*(%|[KMGT]i?B?)$/i;
const ADDRESS = /^\[?(.+?)\]?:(\d{1,5})$/;

const Settings = z.strictObject({
  name: label(REPORT_LIMITS.checkLength).optional(),
  disk: z.string().min(1).optional(),
  url: z.url({ protocol: /^https?$/, error: "must be an http or https address" }).optional(),
  dns: z.string().min(1).optional(),
  tcp: z
    .string()
    .refine((text) => Number(ADDRESS.exec(text)?.[2]) <= 65_535, "must be HOST:PORT")
    .optional(),
  command: z.string().min(1).optional(),
  min_free: z.string().regex(SIZE, 'must be such as "10%" or "5GB"').default("10%"),
  every: z.number().min(0.1).max(86_400).default(30),
  timeout: z.number().min(0.1).max(3600).default(10),
  failures: z.int().min(1).max(1000).default(2),
});

export type Check = z.output<typeof Settings> & { name: string; kind: Kind; target: string };

/** A name is shown to every agent, so it leaves out where secrets go: a URL's login and query, a command's arguments. */
function nameOf(kind: Kind, target: string): string {
  const shown =
    kind === "url"
      ? new URL(target).origin + new URL(target).pathname
      : kind === "command"
        ? target
            .trim()
            .split(/\s+/)
            .find((word) => !word.includes("="))
        : target;
  return `${kind} ${shown}`.slice(0, REPORT_LIMITS.checkLength);
}

export function readCheck(given: unknown): Check {
  const settings = parseInput(Settings, isFields(given) ? given : {});
  const [kind, other] = KINDS.filter((each) => settings[each] !== undefined);
  if (!kind || other) throw new Error(`It needs exactly one of ${KINDS.join(", ")}.`);
  const target = settings[kind] as string;
  return { ...settings, kind, target, name: settings.name ?? nameOf(kind, target) };
}

const gigabytes = (bytes: number): string => `${(bytes / 1e9).toFixed(1)} GB`;

const PROBES: Record<Kind, (check: Check, signal: AbortSignal) => Promise<string | undefined>> = {
  async disk({ target, min_free }) {
    const { bavail, blocks, bsize } = await statfs(target);
    const [, amount, unit = ""] = SIZE.exec(min_free) ?? [];
    const scale =
      unit === "%"
        ? (blocks * bsize) / 100
        : (/i/i.test(unit) ? 1024 : 1000) ** ("KMGT".indexOf(unit.charAt(0).toUpperCase()) + 1);
    const free = `${gigabytes(bavail * bsize)} of ${gigabytes(blocks * bsize)} is free`;
    return bavail * bsize < Number(amount) * scale ? `Only ${free}, which is under ${min_free}.` : undefined;
  },
  async url({ target }, signal) {
    // `fetch` refuses a login in the address.
    const url = new URL(target);
    const login = url.username && Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString("base64");
    Object.assign(url, { username: "", password: "" });
    const response = await fetch(url, {
      signal,
      redirect: "manual",
      headers: login ? { authorization: `Basic ${login}` } : {},
    });
    await response.body?.cancel();
    return response.status >= 400 ? `It answers with status ${response.status}.` : undefined;
  },
  dns: ({ target }) => lookup(target).then(() => undefined),
  async tcp({ target }, signal) {
    const [, host, port] = ADDRESS.exec(target) ?? [];
    const socket = connect({ host, port: Number(port), signal });
    await once(socket, "connect").finally(() => socket.on("error", () => {}).destroy());
    return undefined;
  },
  async command({ target }, signal) {
    const isGrouped = process.platform !== "win32";
    const child = spawn(target, { shell: true, stdio: "ignore", detached: isGrouped, windowsHide: true });
    // The shell's own children must end with it.
    const kill = (): unknown =>
      child.pid && child.exitCode === null && process.kill(isGrouped ? -child.pid : child.pid, "SIGKILL");
    signal.addEventListener("abort", kill);
    const [code, ending] = await once(child, "exit").finally(() => signal.removeEventListener("abort", kill));
    return code === 0 ? undefined : ending ? `It was ended by ${ending}.` : `It exits with ${code}.`;
  },
};

export async function probe(check: Check, stopped: AbortSignal): Promise<string | undefined> {
  const late = new AbortController();
  const abort = (): void => late.abort();
  const timer = setTimeout(abort, check.timeout * 1000);
  stopped.addEventListener("abort", abort);
  const tooLate = `It did not answer within ${check.timeout} s.`;
  try {
    return await Promise.race([once(late.signal, "abort").then(() => tooLate), PROBES[check.kind](check, late.signal)]);
  } catch (error) {
    const { code, message, cause } = error as NodeJS.ErrnoException & { cause?: NodeJS.ErrnoException };
    return late.signal.aborted
      ? tooLate
      : `It cannot be reached (${cause?.code ?? code ?? cause?.message ?? message}).`;
  } finally {
    clearTimeout(timer);
    stopped.removeEventListener("abort", abort);
  }
}
