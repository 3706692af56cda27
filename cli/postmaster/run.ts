// Runs the checks, and reports when one turns bad or recovers.
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { type ParseError, parse, printParseErrorCode } from "jsonc-parser";
import { type Client, Refusal } from "../../lib/client/index.ts";
import { isFields } from "../../schema/input.ts";
import { findTarget, openClient } from "../connection.ts";
import { ensureLocalHub } from "../hub/ensure.ts";
import { readText } from "../input.ts";
import { print, remark } from "../output.ts";
import { type Check, KINDS, probe, readCheck } from "./checks.ts";

const MAX_CHECKS = 1000;
/** Reports of one check that wait for a hub that is away. Beyond that, an outage and its recovery are dropped together. */
const MAX_UNSENT = 100;

export type PostmasterOptions = Record<(typeof KINDS)[number], string[]> & {
  name?: string;
  minFree?: string;
  every?: number;
  timeout?: number;
  failures?: number;
  once?: boolean;
};

async function readFile(file: string): Promise<unknown[]> {
  const [text, errors] = [await readText(file), [] as ParseError[]];
  const value = parse(text, errors, { allowTrailingComma: true });
  const [error] = errors;
  if (error)
    throw new Error(
      `${file}, line ${text.slice(0, error.offset).split("\n").length}: this is not valid JSON (${printParseErrorCode(error.error)}).`,
    );
  const list = isFields(value) ? value.checks : value;
  if (!Array.isArray(list)) throw new Error(`${file} must be a list of checks, or an object with one as "checks".`);
  return list;
}

async function readChecks(file: string | undefined, options: PostmasterOptions): Promise<Check[]> {
  const { name, minFree: min_free, every, timeout, failures } = options;
  const given = [
    ...(file === undefined ? [] : await readFile(file)),
    ...KINDS.flatMap((kind) => options[kind].map((target) => ({ [kind]: target }))),
  ];
  if (given.length === 0)
    throw new Error("Give something to watch, as in: signalbox postmaster --url http://localhost:3000/health");
  if (given.length > MAX_CHECKS) throw new Error(`That is over the limit of ${MAX_CHECKS} checks.`);
  const checks = given.map((each, index) => {
    try {
      return readCheck(isFields(each) ? { name, min_free, every, timeout, failures, ...each } : each);
    } catch (error) {
      throw new Error(`Check ${index + 1}: ${(error as Error).message}`);
    }
  });
  const twin = checks.find((check, index) => checks.findIndex((other) => other.name === check.name) < index);
  if (twin) throw new Error(`Two checks are named "${twin.name}". Give each its own "name" in a file.`);
  return checks;
}

/** The hub drops a report that says nothing new, so a restart of Postmaster repeats none. */
async function report(client: Client, { name: check }: Check, problem: string | undefined): Promise<void> {
  const status = problem === undefined ? "ok" : "bad";
  const posted = (await client.call("reports.post", { check, status, message: problem, once: true })).report;
  if (posted)
    print(posted, ({ message }) => `${check} ${status === "ok" ? "has recovered" : "is failing"}: ${message}`);
}

async function watch(client: Client, check: Check, stopped: AbortSignal): Promise<void> {
  const unsent: (string | undefined)[] = [];
  let [isBad, failures, isHubAway] = [undefined as boolean | undefined, 0, false];
  while (!stopped.aborted) {
    const problem = await probe(check, stopped);
    if (stopped.aborted) return;
    failures = problem === undefined ? 0 : failures + 1;
    if ((failures === 0 || failures >= check.failures) && isBad !== failures > 0) {
      isBad = failures > 0;
      if (unsent.push(problem) > MAX_UNSENT) unsent.splice(1, 2);
    }
    try {
      for (; unsent.length > 0; unsent.shift()) await report(client, check, unsent[0]);
      isHubAway = false;
    } catch (error) {
      if (error instanceof Refusal && /^(?:UNAUTHORIZED|FORBIDDEN|VALIDATION_ERROR)$/.test(error.code)) throw error;
      if (!isHubAway) remark(`The report on ${check.name} waits for the hub. ${(error as Error).message}`);
      isHubAway = true;
    }
    await sleep(check.every * 1000, undefined, { signal: stopped }).catch(() => {});
  }
}

export async function runPostmaster(file: string | undefined, options: PostmasterOptions): Promise<void> {
  const checks = await readChecks(file, options);
  if (findTarget().isLocal) await ensureLocalHub();
  const client = openClient();
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
  const checkOnce = async (check: Check): Promise<void> => {
    const problem = await probe(check, stop.signal);
    if (problem !== undefined) process.exitCode = 1;
    if (!stop.signal.aborted) await report(client, check, problem);
  };
  if (!options.once) remark(`Watching ${checks.map(({ name }) => name).join(", ")}. Press Ctrl-C to stop.`);
  await Promise.all(
    checks.map((check) => (options.once ? checkOnce(check) : watch(client, check, stop.signal))),
  ).finally(() => stop.abort());
}
