import { Refusal } from "../schema/errors.ts";

let isJson = false;

export function useJsonOutput(wanted: boolean): void {
  isJson = wanted;
}

/** Escape sequences, line separators and direction overrides in an agent's text could rewrite what is shown. */
const UNSAFE = /[[\p{Cc}\u2028-\u202e\u2066-\u2069]--[\n\t]]/gv;

const escaped = (text: string): string =>
  text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);

export const forTerminal = (text: string): string => escaped(text.replaceAll("\r\n", "\n"));

/** Text for one cell or one line. */
export const oneLine = (text: string, most = 100): string => {
  const line = text.replace(/\s+/g, " ");
  return line.length > most ? `${line.slice(0, most - 1).toWellFormed()}…` : line;
};

/** Prints a result: as one line of JSON under `--json`, else as `describe` words it. */
export function print<Value>(value: Value, describe: (value: Value) => string): void {
  const text = isJson ? escaped(JSON.stringify(value)) : forTerminal(describe(value));
  if (text !== "") process.stdout.write(`${text}\n`);
}

/** A remark for the person, apart from the result. */
export function remark(text: string): void {
  process.stderr.write(`${forTerminal(text)}\n`);
}

export function table(rows: readonly (readonly string[])[]): string {
  const widths = (rows[0] ?? []).map((_, at) => rows.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0));
  const line = (row: readonly string[]): string => row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join("  ");
  return rows.map((row) => line(row).trimEnd()).join("\n");
}

const adviceToReach = (message: string): string =>
  /\/\/(?:127\.0\.0\.1|localhost)\b/.test(message)
    ? ' Start it with "signalbox serve", or check SIGNALBOX_URL.'
    : ' Check the network, and SIGNALBOX_URL or the login that "signalbox whoami" shows.';

/** Says in one line what went wrong and what to do, and fails the process. */
export function reportFailure(error: unknown): void {
  process.exitCode = 1;
  const refusal = error instanceof Refusal ? error : undefined;
  const advice = refusal?.details.unreachable && !refusal.details.silent ? adviceToReach(refusal.message) : "";
  const message = (error instanceof Error ? error.message : String(error)) + advice;
  if (isJson) print({ ...refusal?.toJSON(), error: message, code: refusal?.code ?? "ERROR" }, () => "");
  remark(`signalbox: ${message}`);
}
