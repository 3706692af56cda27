// From an export's items to staged rows, with errors that say which item is at fault.
import { Refusal } from "../../../schema/errors.ts";
import type { Item } from "../../../schema/export-file.ts";
import { isFields, parseInput, parseJson } from "../../../schema/input.ts";
import { ExportHeader, FORMAT_VERSION } from "../../../schema/transfer.ts";
import type { Context } from "../../kernel/feature.ts";
import { fingerprintOf } from "../../kernel/receipts.ts";
import type { ImportRow } from "./commit.ts";
import { sectionsByName } from "./sections.ts";
import { Staging } from "./staging.ts";

function at<Result>(place: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new Refusal(error.code, `Nothing was imported. In ${place}: ${error.message}`);
  }
}

function readHeader(row: ImportRow, name: string, value: unknown): void {
  Object.assign(row.header, parseInput(ExportHeader, { [name]: value }));
  if (Number(row.header.format_version) > FORMAT_VERSION) {
    const formats = `format ${row.header.format_version}, and this hub reads up to ${FORMAT_VERSION}`;
    throw new Refusal("VALIDATION_ERROR", `The export is from a newer Signalbox (${formats}). Upgrade the hub.`);
  }
}

/** Stages the items, and brings `row` up to date. */
export function stageItems(ctx: Context, row: ImportRow, items: readonly Item[]): void {
  const stage = { ctx, put: ctx.use(Staging).put };
  const sections = sectionsByName(ctx.hub.features);
  const { records } = row.result;
  const newestFirst: (() => void)[] = [];
  for (const { name, json, isRecord } of items) {
    const section = sections.get(name);
    const position = section ? (records[name] ?? 0) : 0;
    const place = isRecord && section ? `${name}[${position}]` : JSON.stringify(name.slice(0, 100).toWellFormed());
    const value = at(place, () => parseJson(json));
    row.fingerprint = fingerprintOf([row.fingerprint, name, value]);
    row.items++;
    const take = (): void =>
      at(place, () => {
        if (!isRecord && section) throw new Refusal("VALIDATION_ERROR", "It must be a list.");
        if (!isRecord) return readHeader(row, name, value);
        if (!section) throw new Refusal("VALIDATION_ERROR", "This hub knows no such list. Is it from a newer version?");
        if (!isFields(value)) throw new Refusal("VALIDATION_ERROR", "It must be an object.");
        section.stage(stage, value, position);
      });
    if (isRecord && section) records[name] = position + 1;
    if (isRecord && section?.order?.descending) newestFirst.push(take);
    else take();
  }
  // The search index writes a segment for each row whose id is lower than the last.
  for (const take of newestFirst.reverse()) take();
}
