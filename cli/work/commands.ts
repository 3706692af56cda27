// What `changes`, `conflicts`, `history`, `restore` and `adopt` do.
import { formatTime } from "../../schema/time.ts";
import type { WorkChange, WorkConflict } from "../../schema/work.ts";
import { spellRanges } from "../../schema/work-words.ts";
import { findTarget, openClient } from "../connection.ts";
import { enclosingAgents } from "../hooks/roster.ts";
import { oneLine, print, remark, table } from "../output.ts";
import { withProgress } from "../progress.ts";
import { timeCell, timeHeading } from "../times.ts";
import { holdersOf, type Journal } from "../tree/journal.ts";
import { byJournal, journalAt, type Located, requireFile } from "../tree/journals.ts";
import {
  type Choice,
  choose,
  contentOf,
  filesMeant,
  historyOf,
  putBack,
  recordRestored,
  requireReplaceable,
  type Saved,
} from "../tree/restore.ts";
import { adoptFiles } from "./adopt.ts";
import { recordIncident } from "./incidents.ts";
import { type Survey, survey } from "./survey.ts";

async function look(): Promise<Survey> {
  const journal = journalAt(process.cwd());
  if (!journal) throw new Error("This folder is not in a git repository.");
  const found = await withProgress("Comparing the working trees", () => survey(journal, openClient({ retryForMs: 0 })));
  const { hub, journal: fault } = found.gaps;
  if (fault) remark(`The journal could not be brought up to date, so this is as the hooks last saw it: ${fault}`);
  if (hub && !findTarget().isLocal) remark(`Other machines are left out. ${hub}`);
  return found;
}

const nameOf = ({ agent, candidates }: Pick<WorkChange, "agent"> & { candidates?: string[] | undefined }): string =>
  agent ?? (candidates ? `${candidates.join(" or ")}?` : "(person)");

export async function showChanges(): Promise<void> {
  print((await look()).changes, (changes) => {
    if (changes.length === 0) return "Nothing is changed and unmerged.";
    const rows = changes.map((each) => [
      oneLine(each.path),
      nameOf(each),
      each.committed ? "committed" : "uncommitted",
      each.branch ?? "",
      each.folder,
    ]);
    return table([["FILE", "BY", "STATE", "BRANCH", "FOLDER"], ...rows]);
  });
}

export async function showConflicts(): Promise<void> {
  const describe = ({ path, lines, certain, sides }: WorkConflict): string[] => [
    oneLine(path),
    lines.length > 0 ? spellRanges(lines) : certain ? "all" : "not known",
    ...sides.map((side) => `${nameOf(side)} on ${side.branch ?? side.folder}`),
  ];
  print((await look()).conflicts, (conflicts) =>
    conflicts.length === 0 ? "No conflicts." : table([["FILE", "LINES", "BETWEEN", "AND"], ...conflicts.map(describe)]),
  );
}

/** In an agent's sandbox the journal can only be read. The hook before the command has then brought it up to date. */
const tryToNote = (journal: Journal, paths: string[]): Promise<unknown> => journal.note(paths).catch(() => {});

export async function showHistory(text: string): Promise<void> {
  const file = requireFile(text, process.cwd());
  if (file.journal.log.of(file.path).length > 0) await tryToNote(file.journal, [file.path]);
  const versions = (await historyOf(file)).map(({ id, agent, candidates, at, folder, isClean }) => ({
    id,
    agent: isClean ? null : agent,
    ...(candidates && !isClean && { uncertain: true, candidates }),
    at: formatTime(at),
    folder,
    committed: isClean === true,
  }));
  print(versions, () => {
    if (versions.length === 0) return `No version of ${file.path} is saved. The hooks save a file once it has changed.`;
    const rows = versions.map((each) => [
      each.id,
      each.committed ? "(committed)" : nameOf(each),
      timeCell(each.at),
      each.folder,
    ]);
    return table([["VERSION", "BY", timeHeading("SAVED"), "FOLDER"], ...rows]);
  });
}

/** All files are restored, or none. */
export async function restore(texts: string[], { stdout, ...choice }: Choice & { stdout?: boolean }): Promise<void> {
  if (Object.keys(choice).length > 1) throw new Error("Give only one of --agent, --version and --before.");
  const steps: (Located & { saved: Saved; bytes: Buffer })[] = [];
  for (const named of texts.map((text) => requireFile(text, process.cwd()))) {
    const { journal } = named;
    // A change that no hook has seen yet is the last change.
    if (journal.log.of(named.path).length > 0) await tryToNote(journal, [named.path]);
    else await journal.scan().catch(() => {});
    const paths = filesMeant(named, choice);
    if (!stdout) await tryToNote(journal, paths);
    for (const path of paths) {
      const saved = await choose({ journal, path }, choice);
      steps.push({ journal, path, saved, bytes: await contentOf(journal, saved) });
    }
  }
  if (stdout) return void process.stdout.write(Buffer.concat(steps.map(({ bytes }) => bytes)));
  for (const step of steps) requireReplaceable(step);
  for (const [journal, some] of byJournal(steps)) {
    const [paths, versions] = [some.map(({ path }) => path), some.map(({ saved }) => saved)];
    for (const step of some) putBack(step, step.saved, step.bytes);
    try {
      recordRestored(journal, versions);
    } catch {
      // In a sandbox, the hook after this command finds the content back.
    }
    await tryToNote(journal, paths);
    await recordIncident(openClient({ retryForMs: 0 }), journal, {
      kind: "restored",
      // One client process may hold several agents.
      as: enclosingAgents().find((name) => name === process.env.SIGNALBOX_AGENT) ?? enclosingAgents()[0],
      paths,
      others: versions.flatMap(holdersOf),
    });
  }
  const restored = steps.map(({ path, saved: { id, agent, at } }) => ({ path, id, agent, at: formatTime(at) }));
  const by = ({ saved }: (typeof steps)[number]): string =>
    saved.isClean ? "as it was committed" : `by ${nameOf(saved)}`;
  print(restored, () =>
    steps.map((step) => `Restored ${oneLine(step.path)} to version ${step.saved.id}, ${by(step)}.`).join("\n"),
  );
}

export async function adopt(texts: string[], as: string | undefined): Promise<void> {
  const adopted = await adoptFiles(
    texts,
    process.cwd(),
    as ?? enclosingAgents()[0] ?? null,
    openClient({ retryForMs: 0 }),
  );
  print(adopted, () => `Adopted ${oneLine(adopted.map(({ path }) => path).join(", "), 400)}.`);
}
