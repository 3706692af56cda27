// What the hooks know of working trees: paths, hashes and line ranges, never source.
import * as z from "zod";
import { AgentWork } from "./agents.ts";
import { AgentRef, line, Name, RepositoryName, Success, Time, TreeId, text } from "./fields.ts";
import { LIMITS } from "./limits.ts";
import { operation } from "./operation.ts";

export const WORK_LIMITS = {
  /** Trees that have unmerged changes. */
  trees: 1000,
  treesPerRepository: 200,
  /** Files in one tree's report. Those beyond are only counted. */
  files: 1000,
  /** Changed ranges in one file. A file with more counts as changed from its first range to its last. */
  hunksPerFile: 200,
  /** A tree's report as JSON, so that all of a repository's fit in memory. */
  reportLength: 250_000,
  /** Conflicts in one answer, and between one tree and all others. */
  conflicts: 1000,
  /** Ranges of lines that one conflict names. */
  ranges: 20,
  /** Files that one event names. */
  eventPaths: 20,
  pathLength: 4096,
} as const;

const Path = text(WORK_LIMITS.pathLength).min(1);
const Hash = z.string().regex(/^[0-9a-f]{4,64}$/, "must be a hash in hexadecimal");
const Author = Name.nullable().describe("An agent, or null for the person");
const LineNumber = z
  .int()
  .min(0)
  .max(2 ** 31);
const Ranges = z.array(z.tuple([LineNumber, LineNumber]));

export const Hunk = z.object({
  start: LineNumber.describe("How many lines of the base come before it"),
  removed: LineNumber,
  added: LineNumber,
  hash: Hash.describe("Of the lines that it adds"),
});
export type Hunk = z.output<typeof Hunk>;

export const ChangedFile = z.object({
  path: Path,
  authors: z.array(Author).max(LIMITS.agents),
  suspects: z.array(Name).max(LIMITS.agents).optional().describe("Agents that may also be authors"),
  committed: z.boolean().default(false).describe("All of the change is committed"),
  base: Hash.nullable().describe("The file where the branch started; null if it is new"),
  content: Hash.nullable().describe("The file now; null if it is removed"),
  hunks: z.array(Hunk).max(WORK_LIMITS.hunksPerFile).optional().describe("Left out if it cannot be compared by lines"),
});
export type ChangedFile = z.output<typeof ChangedFile>;

export const LocalVerdict = z.object({
  path: Path,
  tree: TreeId.describe("The other tree"),
  lines: Ranges.max(WORK_LIMITS.ranges),
  other_lines: Ranges.max(WORK_LIMITS.ranges),
});
export type LocalVerdict = z.output<typeof LocalVerdict>;

const Place = { folder: line(WORK_LIMITS.pathLength), branch: line(LIMITS.labelLength * 2).nullable() };

export const WorkChange = z
  .object({
    path: z.string(),
    agent: z.string().nullable().describe("Null for the person, and if it is uncertain"),
    uncertain: z.literal(true).optional(),
    candidates: z.array(z.string()).optional().describe("Whose it may be, if it is uncertain"),
    committed: z.boolean(),
    folder: z.string(),
    branch: z.string().nullable(),
    repository: z.string(),
    tree: z.string(),
    machine: z.string(),
  })
  .meta({ id: "WorkChange" });
export type WorkChange = z.output<typeof WorkChange>;

export const ConflictSide = z.object({
  agent: z.string().nullable().describe("The file's latest author there, or null for the person"),
  authors: z.array(z.string().nullable()),
  folder: z.string(),
  branch: z.string().nullable(),
  tree: z.string(),
  machine: z.string(),
  lines: Ranges.describe("First and last lines, as that tree has them"),
});
export type ConflictSide = z.output<typeof ConflictSide>;

export const WorkConflict = z
  .object({
    path: z.string(),
    agents: z.array(z.string().nullable()).describe("One for each side"),
    lines: Ranges.describe("The first side's. Empty if the whole file conflicts, or if the lines are not known"),
    certain: z.boolean().describe("False if all that is known is that both changed the file"),
    repository: z.string(),
    sides: z.array(ConflictSide),
  })
  .meta({ id: "WorkConflict" });
export type WorkConflict = z.output<typeof WorkConflict>;

export const INCIDENT_KINDS = ["refused", "harmed", "restored", "adopted", "committed"] as const;

const IncidentFields = z.object({
  kind: z.enum(INCIDENT_KINDS),
  repository: RepositoryName,
  ...Place,
  paths: z.array(Path).max(WORK_LIMITS.eventPaths),
  files: z.int().min(0).optional().describe("How many files there were, if more than `paths` names"),
  others: z.array(Author).max(WORK_LIMITS.eventPaths).default([]).describe("Whose work or claim it concerned"),
  action: z.enum(["edit", "replace", "discard", "stash", "commit"]).optional().describe("What was refused"),
  change: z
    .string()
    .regex(/^[0-9a-z]{1,16}$/)
    .optional()
    .describe("Of harm: the id for `signalbox restore --before`"),
  commit: Hash.optional(),
});

export const Incident = IncidentFields.extend({
  id: z.int(),
  agent: z.string().nullable().describe("Who did it; null for the person, and if it is uncertain"),
  created_at: Time,
}).meta({ id: "Incident" });
export type Incident = z.output<typeof Incident>;

const InRepository = z.object({ repository: RepositoryName.optional().describe("By default, all repositories") });

export const workOperations = {
  "work.set": operation({
    summary: "Say where an agent works and in what state it is. Its hooks call this.",
    routes: ["PUT /api/agents/:agent/work"],
    access: "member",
    effect: "upkeep",
    idempotent: true,
    actor: ["agent"],
    input: z.object({
      agent: AgentRef.optional(),
      ...AgentWork.omit({ quiet_since: true }).shape,
      quiet_seconds: z.int().min(0).max(LIMITS.ttlSeconds).optional().describe("How long ago its last tool call was"),
    }),
    output: Success,
  }),
  "work.report": operation({
    summary: "Replace what the hub knows of a tree's unmerged change. A tree with no files is forgotten.",
    routes: ["PUT /api/work/trees/:tree"],
    access: "member",
    effect: "upkeep",
    idempotent: true,
    input: z.object({
      tree: TreeId,
      machine: TreeId.describe("Trees with the same one are compared by git there, and not by the hub"),
      repository: RepositoryName,
      ...Place,
      files: z.array(ChangedFile).max(WORK_LIMITS.files),
      conflicts: z.array(LocalVerdict).max(WORK_LIMITS.conflicts).default([]).describe("With that machine's trees"),
    }),
    output: z.object({
      conflicts: z.array(WorkConflict).describe("With trees on other machines; this tree is the first side"),
      shared: z.array(z.string()).describe("Its files that another machine has changed too"),
    }),
  }),
  "work.trees": operation({
    summary: "List the working trees that have unmerged changes.",
    routes: ["GET /api/work/trees"],
    access: "observer",
    effect: "read",
    input: InRepository,
    output: z.array(
      z.object({
        tree: z.string(),
        machine: z.string(),
        repository: z.string(),
        ...Place,
        files: z.int(),
        updated_at: Time,
      }),
    ),
  }),
  "work.changes": operation({
    summary: "List who has changed which file, and not yet merged it. A file has a row for each author.",
    routes: ["GET /api/work/changes"],
    access: "observer",
    effect: "read",
    input: InRepository.extend({
      limit: z.int().min(1).max(20_000).default(5000),
      offset: z.int().min(0).default(0),
    }),
    output: z.array(WorkChange),
  }),
  "work.conflicts": operation({
    summary: "List the changes in different trees that will not merge.",
    routes: ["GET /api/work/conflicts"],
    access: "observer",
    effect: "read",
    input: InRepository,
    output: z.array(WorkConflict),
  }),
  "work.record": operation({
    summary: "Add a refusal, harm, a restore, an adoption or a commit to the feed.",
    routes: ["POST /api/work/incidents"],
    access: "member",
    effect: "write",
    status: 201,
    input: IncidentFields,
    output: Incident,
  }),
  "work.incidents": operation({
    summary: "List what was refused, harmed, restored, adopted or committed, newest first.",
    routes: ["GET /api/work/incidents"],
    access: "observer",
    effect: "read",
    input: InRepository.extend({ kind: z.enum(INCIDENT_KINDS).optional(), limit: z.int().min(1).max(500).default(50) }),
    output: z.array(Incident),
  }),
};

export interface WorkEvents {
  /** A tree's set of changed files, or of their authors, has moved. */
  "work.changed": { tree: string; machine: string; repository: string; files: number };
  "work.conflict": WorkConflict;
  "work.conflict_ended": WorkConflict;
  "work.incident": Incident;
}

/** The rows of one file: one for each author, and one for what is uncertain. */
export function authorRows(
  { path, authors, suspects = [], committed }: Pick<ChangedFile, "path" | "authors" | "suspects" | "committed">,
  place: Pick<WorkChange, "folder" | "branch" | "repository" | "tree" | "machine">,
): WorkChange[] {
  const rows: WorkChange[] = authors.map((agent) => ({ path, agent, committed, ...place }));
  if (suspects.length > 0) rows.push({ path, agent: null, uncertain: true, candidates: suspects, committed, ...place });
  return rows;
}

/** One side of a conflict. It is named after its latest agent, which is who can be asked about it. */
export function conflictSide(
  { authors, suspects = [] }: Pick<ChangedFile, "authors" | "suspects">,
  place: Pick<ConflictSide, "folder" | "branch" | "tree" | "machine">,
  lines: ConflictSide["lines"],
): ConflictSide {
  const agent = authors.findLast((author) => author !== null) ?? null;
  const { folder, branch, tree, machine } = place;
  return {
    agent,
    authors: [...authors, ...suspects],
    folder,
    branch,
    tree,
    machine,
    lines: lines.slice(0, WORK_LIMITS.ranges),
  };
}

export const conflictOf = (repository: string, path: string, sides: ConflictSide[], certain = true): WorkConflict => ({
  path,
  agents: sides.map(({ agent }) => agent),
  lines: sides[0]?.lines ?? [],
  certain,
  repository,
  sides,
});

/** The same for a conflict whichever side comes first, and while its lines move. */
export const conflictKey = ({ path, sides }: WorkConflict): string =>
  [...sides.map(({ tree }) => tree).sort(), path].join(" ");
