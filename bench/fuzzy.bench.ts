// Matching a list of paths on one thread, in CPU time, beside the fastest peer for each job and @atom/fuzzy-native.
//
//   npm run bench fuzzy -- --paths FILE     one path a line, plain or gzipped; default: the checkout's node_modules
//
// Each round makes new queries from randomly chosen paths, in the six ways below, and all contenders
// get the same ones. A figure is the median over the rounds of the mean time of a query. "Key by key"
// favours @atom/fuzzy-native, which skips what failed the previous keystroke. Before any timing, our scores must
// equal its first 20 without `maxResults` (with that, it loses results).
//
// The other peers rank in their own ways. frizbee and fuzzysort get the queries without spaces, which we
// ignore, and so find nearly the same paths; fuzzysort has its snapshot, and frizbee runs natively with no
// call from Node for each query. uFuzzy has its defaults, under which the letters of each term must be adjacent.
import assert from "node:assert/strict";
import { execSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { globSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import uFuzzy from "@leeoniya/ufuzzy";
import * as fuzzysort from "fuzzysort";
import { Matcher } from "../lib/fuzzy/index.ts";
import { readLines } from "./support/lines.ts";
import { cpuTimed, figure, printTable, RACE_HEADING, raceRow, takeTurns } from "./support/measure.ts";
import { loadNative, loadPeers } from "./support/native.ts";

interface Contender {
  match(query: string, options: { maxResults: number; numThreads: number }): { score: number }[];
}
type Library = { Matcher: new (ids: number[], values: string[]) => Contender };

const ROUNDS = 7;
const PATHS_A_ROUND = 30;
const SWEEPING_MS = 250;
const TOP = { maxResults: 20, numThreads: 1 };

const wordsOf = (name: string): string[] => name.match(/[A-Z]?[a-z]+|[A-Z]+|\d+/g) ?? [name];

/** Each turns a file's name and folders into queries. `n` is a random number that varies them. */
const WAYS: Record<string, (name: string, folders: string[], n: number) => string[]> = {
  "Start of a name": (name, _, n) => [name.slice(0, 3 + (n % 6)).toLowerCase()],
  "Whole name": (name) => [name],
  Abbreviation: (name, _, n) => [wordsOf(name).reduce((query, word) => query + word.slice(0, 1 + (n % 3)), "")],
  "Folder and name": (name, folders, n) => [
    `${folders[n % folders.length]?.slice(0, 4) ?? ""}${n & 64 ? "/" : " "}${name.slice(0, 5)}`.toLowerCase(),
  ],
  "Two letters swapped": (name, _, n) => [name.slice(0, 10).replace(new RegExp(`(.{${n % 4}})(.)(.)`), "$1$3$2")],
  "Key by key": (name) => Array.from(name.slice(0, 8), (_, at) => name.slice(0, at + 1).toLowerCase()),
};

function readPaths(file: string | undefined): string[] {
  if (file === undefined) {
    const root = join(import.meta.dirname, "..", "node_modules");
    const files = readdirSync(root, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
    return files.map((entry) => relative(root, join(entry.parentPath, entry.name)).replaceAll("\\", "/"));
  }
  return readLines(file);
}

function makeQueries(paths: string[], ways: string[], seed: number, count: number): string[] {
  const noise = createHash("shake256", { outputLength: 8 * count })
    .update(String(seed))
    .digest();
  const picks = Array.from(
    { length: count },
    (_, n) => [noise.readUInt32LE(8 * n), noise.readUInt32LE(8 * n + 4)] as const,
  );
  return ways.flatMap((way) =>
    picks.flatMap(([at, n]) => {
      const folders = paths[at % paths.length]?.split("/") ?? [];
      return WAYS[way]?.(folders.pop() ?? "", folders, n) ?? [];
    }),
  );
}

/** The original works only on the Node version that it was compiled for, which may be the machine's and not ours. */
function loadOriginal(): Library | undefined {
  const probe = spawnSync(process.execPath, ["-e", 'require("@atom/fuzzy-native")'], { cwd: import.meta.dirname });
  if (probe.status !== 0) {
    const [headers] = globSync(join(import.meta.dirname, "../node_modules/{node/node_modules/,}node-*/include"));
    if (!headers) {
      console.log("@atom/fuzzy-native is left out: there are no headers to build it for this Node.\n");
      return undefined;
    }
    const env = { ...process.env, npm_config_nodedir: dirname(headers) };
    execSync("npm rebuild @atom/fuzzy-native", { cwd: import.meta.dirname, env, stdio: "pipe" });
  }
  return createRequire(import.meta.url)("@atom/fuzzy-native");
}

/** Node counts a WASM memory exactly. An addon's shows only as resident memory outside the JavaScript heap. */
function megabytesUsedBy(name: string): number {
  // Buffers that one collection finds dead leave the count only at the next.
  globalThis.gc?.();
  globalThis.gc?.();
  const { external, rss, heapTotal } = process.memoryUsage();
  return (name === "WASM" ? external : rss - heapTotal) / 2 ** 20;
}

const libraries: Record<string, Library | undefined> = {
  WASM: { Matcher },
  "N-API": loadNative<Library>("fuzzy"),
  "@atom/fuzzy-native": loadOriginal(),
};
const names = Object.keys(libraries).filter((name) => libraries[name]);
/** Nothing is freed, so that no later load hides in memory that an earlier one left. */
const everLoaded: Contender[] = [];
const growth: string[][] = [];

async function load(paths: string[]): Promise<Record<string, Contender>> {
  const ids = paths.map((_, id) => id);
  const loaded: Record<string, Contender> = {};
  for (const name of names) {
    const before = megabytesUsedBy(name);
    const time = await cpuTimed(() => {
      const matcher = new (libraries[name] as Library).Matcher(ids, paths);
      // Ours builds its index at the second search.
      for (const query of ["qzx", "xzq"]) matcher.match(query, TOP);
      everLoaded.push(matcher);
    });
    loaded[name] = everLoaded.at(-1) as Contender;
    growth.push([figure(paths.length), name, figure(time), figure(megabytesUsedBy(name) - before)]);
  }
  return loaded;
}

function checkAnswers(paths: string[]): void {
  // Beyond ASCII the original scores bytes, and we score characters.
  const ascii = paths.filter((path) => /^[ -~]*$/.test(path));
  const ids = ascii.map((_, id) => id);
  const matchers = names.map((name) => new (libraries[name] as Library).Matcher(ids, ascii));
  everLoaded.push(...matchers);
  const scores = (results: { score: number }[]): number[] => results.slice(0, 20).map((result) => result.score);
  for (const query of makeQueries(ascii, Object.keys(WAYS), -1, 5)) {
    // Without the original, the last of our own builds gives the whole answer.
    const wanted = scores(matchers.at(-1)?.match(query, { ...TOP, maxResults: 0 }) ?? []);
    for (const ours of matchers.filter((_, at) => names[at] !== "@atom/fuzzy-native"))
      assert.deepEqual(scores(ours.match(query, TOP)), wanted, query);
  }
}

async function race(loaded: Record<string, Contender>, queriesOf: (round: number) => string[]): Promise<string[]> {
  const contenders = Object.entries(loaded).map(([name, matcher]) => {
    const run = async (round: number): Promise<number> => {
      const queries = queriesOf(round);
      return (await cpuTimed(() => queries.map((query) => matcher.match(query, TOP)))) / queries.length;
    };
    return [name, run] as const;
  });
  const times = Object.values(await takeTurns(ROUNDS, Object.fromEntries(contenders)));
  return times.map(figure);
}

async function raceTheStrongest(paths: string[], queriesOf: (round: number) => string[]): Promise<string[][]> {
  const ids = paths.map((_, id) => id);
  const peers = loadPeers();
  const [matcher, frizbee] = [new Matcher(ids, paths), peers && new peers.Frizbee(paths)];
  const [snapshot, scanner] = [fuzzysort.snapshot(paths), new uFuzzy()];
  const joined = (query: string): string => query.replaceAll(" ", "");
  const all = (work: (queries: string[]) => unknown) => async (round: number) => {
    const queries = queriesOf(round);
    // So that nobody pays for the garbage of the one before. Other threads go on sweeping after the call.
    globalThis.gc?.();
    await sleep(SWEEPING_MS);
    return (await cpuTimed(() => work(queries))) / queries.length;
  };
  const each = (work: (query: string) => unknown) =>
    all((queries) => {
      for (const query of queries) work(query);
    });
  const once = (options: { maxResults: number }) =>
    each((query) => {
      const fresh = new Matcher(ids, paths);
      fresh.match(query, options);
      fresh.dispose();
    });
  const times = await takeTurns(ROUNDS, {
    top: each((query) => matcher.match(query, TOP)),
    typed: each((query) => matcher.matchIds(query)),
    frizbee: frizbee ? all((queries) => frizbee.matchEach(queries.map(joined))) : () => Number.NaN,
    objects: each((query) => matcher.match(query)),
    fuzzysort: each((query) => fuzzysort.go(joined(query), snapshot, { limit: 0, threshold: 0 })),
    once: once({ maxResults: 0 }),
    onceTop: once(TOP),
    uFuzzy: each((query) => scanner.search(paths, query)),
  });
  return [
    raceRow("The top 20", times.top, "frizbee", times.frizbee, "ms"),
    raceRow("Every match, as typed arrays", times.typed, "frizbee", times.frizbee, "ms"),
    raceRow("Every match, as objects", times.objects, "fuzzysort", times.fuzzysort, "ms"),
    raceRow("A new Matcher, every match, dispose", times.once, "uFuzzy", times.uFuzzy, "ms"),
    raceRow("A new Matcher, the top 20, dispose", times.onceTop, "uFuzzy", times.uFuzzy, "ms"),
  ];
}

const paths = readPaths(parseArgs({ options: { paths: { type: "string" } } }).values.paths);
assert(paths.length > 0, "The list of paths is empty.");
const ways = Object.keys(WAYS);
// Key by key makes eight queries of one path, which would outweigh the rest.
const mixed = ways.slice(0, -1);
const rows: string[][] = [];

const loaded = await load(paths);
printTable(RACE_HEADING, await raceTheStrongest(paths, (round) => makeQueries(paths, mixed, round, PATHS_A_ROUND / 2)));
checkAnswers(paths);
for (const [seed, way] of ways.entries()) {
  rows.push([
    way,
    ...(await race(loaded, (round) => makeQueries(paths, [way], 100 * (seed + 1) + round, PATHS_A_ROUND))),
  ]);
}
rows.push([
  "The first five, mixed",
  ...(await race(loaded, (round) => makeQueries(paths, mixed, round, PATHS_A_ROUND / 2))),
]);

// Going through JSON makes the strings flat now, and not while a contender's memory is being measured.
const copies = Array.from({ length: 10 }, (_, copy) => paths.slice(0, 200_000).map((path) => `v${copy}/${path}`));
const tenfold = await load(JSON.parse(JSON.stringify(copies.flat())));
rows.push([
  "Mixed, ten times the paths",
  ...(await race(tenfold, (round) => makeQueries(paths, mixed, 50 + round, 4))),
]);

printTable([`Top 20 of ${figure(paths.length)} paths`, ...names.map((name) => `${name}, ms`)], rows);
printTable(["Paths", "Matcher", "Loading and two searches, ms", "Memory, MB"], growth);
