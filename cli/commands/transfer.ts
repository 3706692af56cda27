import { createWriteStream } from "node:fs";
import { realpath, rename, rm, stat } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import type { Command } from "commander";
import { exportWorkspace, importWorkspace } from "../../lib/client/transfer.ts";
import type { ImportResult } from "../../schema/transfer.ts";
import { describeSize } from "../attachments.ts";
import { openClient } from "../connection.ts";
import { fileError, readChunks } from "../input.ts";
import { forTerminal, print, remark } from "../output.ts";
import { withProgress } from "../progress.ts";

/** Written beside its place and then moved there, so that a failure never costs the backup that it would replace. */
async function writeWhole(path: string, texts: AsyncIterable<string>): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  const place = existing?.isFile() ? await realpath(path) : path;
  // A device or a pipe must be written to, not replaced.
  const isMoved = existing?.isFile() ?? true;
  const draft = isMoved ? `${place}.${process.pid}.partial` : place;
  try {
    await pipeline(texts, createWriteStream(draft, { mode: 0o600, flush: isMoved }));
    if (isMoved) await rename(draft, place);
  } catch (error) {
    if (isMoved) await rm(draft, { force: true });
    throw error instanceof Error && "syscall" in error ? fileError("write", path, error) : error;
  }
}

async function runExport(file = "-"): Promise<void> {
  const outcome = { file, bytes: 0, changes: 0 };
  async function* texts(report?: (text: string) => void): AsyncGenerator<string> {
    for await (const { text, changes } of exportWorkspace(openClient())) {
      outcome.bytes += Buffer.byteLength(text);
      outcome.changes = changes;
      report?.(`Exporting: ${describeSize(outcome.bytes)} so far`);
      yield file === "-" && process.stdout.isTTY ? forTerminal(text) : text;
    }
  }
  if (file === "-") await pipeline(texts(), process.stdout, { end: false });
  else await withProgress("Exporting", (report) => writeWhole(file, texts(report)));
  if (outcome.changes > 0) {
    remark(`The workspace had ${outcome.changes} changes during the export, which may lack them.`);
  }
  if (file !== "-") print(outcome, () => `Exported the workspace to ${file} (${describeSize(outcome.bytes)}).`);
}

function describeImport({ status, records }: ImportResult): string {
  if (status === "unchanged")
    return "The workspace has this export already, so nothing changed. --replace loads it afresh.";
  const counts = Object.entries(records).map(([name, count]) => `${name} ${count.toLocaleString("en-US")}`);
  return `Imported: ${counts.sort().join(", ") || "an empty workspace"}.`;
}

async function runImport(file: string, { replace }: { replace?: boolean }): Promise<void> {
  print(
    await withProgress("Importing", () => importWorkspace(openClient(), readChunks(file), { replace })),
    describeImport,
  );
}

export function addTransferCommands(program: Command): void {
  program
    .command("export")
    .description("save the whole workspace, without its logins, as one JSON file")
    .argument("[file]", "where to save it; by default standard output")
    .action(runExport);
  program
    .command("import")
    .description("load an export, ours or agent-comm's, all or nothing")
    .argument("<file>", "the export, or - for standard input")
    .option("--replace", "erase what the workspace holds, in the same step")
    .action(runImport);
}
