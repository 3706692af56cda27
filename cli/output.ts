import { styleText } from "node:util";
import truncate from "cli-truncate";
import stringWidth from "string-width";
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

type Style = "bold" | "dim" | "red" | "green" | "yellow";

/** Stands for a colour until the text has been made safe. It is random, so no agent's text can hold it. */
const MARK = `<${Math.random().toString(36).slice(2)}>`;
const PAINTED = new RegExp(`${MARK}(\\w+):(.*?)${MARK}`, "gs");
const WHOLLY_PAINTED = new RegExp(`^${PAINTED.source}$`, "s");

function hasColour(): boolean {
  const { NO_COLOR, FORCE_COLOR } = process.env;
  if (NO_COLOR) return false;
  return process.stdout.isTTY
    ? process.stdout.hasColors()
    : FORCE_COLOR !== undefined && !/^(?:0|false)$/.test(FORCE_COLOR);
}

/** Colours a text that goes to `print`, or a whole cell of a table. */
export const paint = (style: Style, text: string): string => (hasColour() ? `${MARK}${style}:${text}${MARK}` : text);

/** Makes a text safe, and then gives it its colours. */
export const render = (text: string): string =>
  forTerminal(text).replace(PAINTED, (_, style: Style, inner) => styleText(style, inner, { validateStream: false }));

export const isForPerson = (): boolean => process.stdout.isTTY && !isJson;

/** Prints a result: as one line of JSON under `--json`, else as `describe` words it. */
export function print<Value>(value: Value, describe: (value: Value) => string): void {
  const text = isJson ? escaped(JSON.stringify(value)) : render(describe(value));
  if (text !== "") process.stdout.write(`${text}\n`);
}

/** A remark for the person, apart from the result. */
export function remark(text: string): void {
  process.stderr.write(`${forTerminal(text)}\n`);
}

const GAP = "  ";
const NARROWEST_COLUMN = 8;
/** What is in these columns gets typed into the next command, so it is never cut. */
const KEY_HEADINGS = /^(?:ID|AGENT|NAME|PACKET|VERSION)$/;

/** Takes from the widest columns until the row fits. */
function fitted(widths: number[], width: number, canCut: (column: number) => boolean): number[] {
  const capped = (most: number): number[] => widths.map((each, at) => (canCut(at) ? Math.min(each, most) : each));
  const total = (all: number[]): number => all.reduce((sum, each) => sum + each + GAP.length, -GAP.length);
  if (total(widths) <= width) return widths;
  let most = width;
  while (most > NARROWEST_COLUMN && total(capped(most)) > width) most--;
  return capped(most);
}

/** The library keeps a wide character that straddles the end, which is one column too many. */
function cut(text: string, width: number): string {
  const start = truncate(text, width);
  return stringWidth(start) > width ? truncate(text, width - 1) : start;
}

function readCell(cell: string): { style: Style | undefined; text: string; width: number } {
  const [, style, painted] = WHOLLY_PAINTED.exec(cell) ?? [];
  const text = forTerminal(painted ?? cell).replace(/[\n\t]/g, " ");
  return { style: style as Style | undefined, text, width: stringWidth(text) };
}

/** Aligns rows, and in a terminal cuts cells to fit it. A first row in capitals is the heading. */
export function table(
  rows: readonly (readonly string[])[],
  { width = (process.stdout.isTTY && process.stdout.columns) || Number.POSITIVE_INFINITY } = {},
): string {
  const [first = []] = rows;
  const hasHeading = /^[A-Z]{2,}$/.test(first[0] ?? "") && !/[a-z]/.test(first.join());
  const cells = rows.map((row) => row.map(readCell));
  const needed = first.map((_, at) => cells.reduce((most, row) => Math.max(most, row[at]?.width ?? 0), 0));
  const widths = fitted(needed, width, (at) => !(hasHeading && KEY_HEADINGS.test(first[at] ?? "")));
  const lines = cells.map((row, number) =>
    row.map(({ style, text, width: own }, at) => {
      const room = widths[at] ?? own;
      const shown = own > room ? cut(text, room) : text;
      const padding = " ".repeat(Math.max(0, room - (own > room ? stringWidth(shown) : own)));
      const colour = hasHeading && number === 0 ? "dim" : style;
      return (colour ? paint(colour, shown) : shown) + padding;
    }),
  );
  return lines.map((line) => line.join(GAP).trimEnd()).join("\n");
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
