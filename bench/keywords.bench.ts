// Eight words against a list of keywords, beside two builds of SymSpell, on one thread and in CPU time.
//
//   npm run bench keywords -- --words FILE     one word a line, such as /usr/share/dict/words
//
// Without a file, keywords are made of syllables, so that they resemble each other as a language's words do.
// In a mixed input four words are keywords, two have a typo and two are cut short; each round has new inputs.
// The peers look for the one nearest keyword within two edits, and do not look for parts of keywords. The
// native one takes a whole round in one call from Node. Before any timing, our answers must equal those of
// a plain scan. A figure is the median over the rounds of the mean time of a parse.
import assert from "node:assert/strict";
import { parseArgs } from "node:util";
import { SymSpell } from "mnemonist";
import { createEngine, type Finder } from "../lib/keywords/engine.ts";
import { createSearchEngine } from "../lib/keywords/index.ts";
import { readLines } from "./support/lines.ts";
import { cpuTimed, figure, printTable, RACE_HEADING, raceRow, takeTurns } from "./support/measure.ts";
import { loadNative, loadPeers } from "./support/native.ts";

type Answer = { keyword: string | null; score: number };
type Addon = { Vocabulary: new (keywords: string, maxDistance: number, minScore: number) => Pick<Finder, "find"> };

const file = parseArgs({ options: { words: { type: "string" } } }).values.words;

const ROUNDS = 7;
const ONSETS = "b c c d f g h j k l l m n p qu r r s s t t v w z st tr ch pr".split(" ");
const VOWELS = "a a e e e i i o o u y ou ea".split(" ");
const CODAS = ["", "", "", "", "", "n", "r", "s", "l", "t"];

/** Gives whole numbers below a bound, the same ones for the same seed. */
function randomFrom(seed: number): (bound: number) => number {
  let state = Math.imul(seed, 0x9e3779b9);
  return (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}

function makeKeywords(count: number): string[] {
  const random = randomFrom(count);
  if (file !== undefined) {
    const words = [...new Set(readLines(file))].filter((word) => /^[a-z]{3,60}$/.test(word));
    assert(words.length >= count, `${file} has fewer than ${count} words of three or more small letters.`);
    const shuffled = words.map((word) => ({ word, place: random(2 ** 30) })).sort((a, b) => a.place - b.place);
    return shuffled.slice(0, count).map(({ word }) => word);
  }
  const syllable = (): string => [ONSETS, VOWELS, CODAS].map((parts) => parts[random(parts.length)]).join("");
  const keywords = new Set<string>();
  while (keywords.size < count) keywords.add(Array.from({ length: 2 + random(3) }, syllable).join(""));
  return [...keywords];
}

function damage(word: string, place: number, n: number): string {
  if (place % 2 === 0) return word;
  if (place % 4 === 1) return word.slice(0, Math.max(3, word.length - 1 - (n % 4)));
  const at = n % (word.length - 1);
  const letter = String.fromCharCode(97 + ((n >> 8) % 26));
  const [a, b] = [word.charAt(at), word.charAt(at + 1)];
  return word.slice(0, at) + [b, letter + b, a + letter + b, b + a][(n >> 16) % 4] + word.slice(at + 2);
}

function makeInputs(keywords: string[], seed: number, count: number, allTypos = false): string[] {
  const random = randomFrom(seed);
  const word = (_: unknown, place: number): string =>
    damage(keywords[random(keywords.length)] ?? "", allTypos ? 3 : place, random(2 ** 24));
  return Array.from({ length: count }, () => Array.from({ length: 8 }, word).join(" "));
}

const row = new Int32Array(64);

function levenshtein(a: string, b: string): number {
  for (let j = 0; j <= b.length; j++) row[j] = j;
  for (let i = 0; i < a.length; i++) {
    let diagonal = i;
    let left = i + 1;
    for (let j = 1; j <= b.length; j++) {
      const above = row[j] as number;
      left = Math.min(diagonal + (a.charCodeAt(i) === b.charCodeAt(j - 1) ? 0 : 1), above + 1, left + 1);
      row[j] = left;
      diagonal = above;
    }
  }
  return row[b.length] as number;
}

function scorePlainly(word: string, keyword: string): number {
  if (word === keyword) return 1;
  if (word.length >= 3 && keyword.startsWith(word)) return (keyword.length + word.length) / (2 * keyword.length);
  if (word.length >= 3 && keyword.includes(word)) return word.length / keyword.length;
  const distance = levenshtein(word, keyword);
  const longer = Math.max(word.length, keyword.length);
  return distance <= 2 ? (longer - distance) / longer : 0;
}

function scan(keywords: string[], word: string): Answer {
  let best: Answer = { keyword: null, score: 0 };
  for (const keyword of keywords) {
    const score = scorePlainly(word, keyword);
    if (score >= 0.5 && score > best.score) best = { keyword, score };
    if (score === 1) break;
  }
  return best;
}

const addon = loadNative<Addon>("keywords");

function nativeFinder(keywords: string, maxDistance: number, minScore: number): Finder {
  const vocabulary = new (addon as Addon).Vocabulary(keywords, maxDistance, minScore);
  return { find: (words, maxSteps) => vocabulary.find(words, maxSteps), dispose: () => {} };
}

/** What one engine holds, in JavaScript and WASM together: the mean over enough of them to stand out. */
function megabytesOfEngine(keywords: string[]): number {
  globalThis.gc?.();
  const before = process.memoryUsage();
  const engines = Array.from({ length: 500_000 / keywords.length }, () => createSearchEngine(keywords));
  globalThis.gc?.();
  const after = process.memoryUsage();
  kept.push(engines);
  return (after.heapUsed + after.external - before.heapUsed - before.external) / engines.length / 2 ** 20;
}

/** Nothing is freed, so that no later engine hides in memory that an earlier one left. */
const kept: unknown[] = [];
const peers = loadPeers();
const rows: string[][] = [];
const growth: string[][] = [];
for (const [count, allTypos] of [
  [10_000, false],
  [10_000, true],
  [50_000, false],
] as const) {
  const keywords = makeKeywords(count);
  const wasm = createSearchEngine(keywords);
  const native = addon && createEngine(nativeFinder, keywords, {});
  const speller = peers && new peers.Speller(keywords);
  const mnemonist = SymSpell.from(keywords, { maxDistance: 2, verbosity: 0 });

  for (const input of makeInputs(keywords, -1, 250_000 / count, allTypos)) {
    const wanted = input.split(" ").map((word) => scan(keywords, word));
    for (const engine of native ? [wasm, native] : [wasm]) {
      assert.deepEqual(
        engine.parse(input).matches.map(({ keyword, score }) => ({ keyword, score })),
        wanted,
        input,
      );
    }
  }

  const all = (work: (inputs: string[]) => unknown) => async (round: number) => {
    const inputs = makeInputs(keywords, round, 2000, allTypos);
    // So that nobody pays for the garbage of the one before.
    globalThis.gc?.();
    return (1000 * (await cpuTimed(() => work(inputs)))) / inputs.length;
  };
  const each = (parse: (input: string) => unknown[]) =>
    all((inputs) => inputs.reduce((sum, input) => sum + parse(input).length, 0));
  const times = await takeTurns(ROUNDS, {
    wasm: each((input) => wasm.parse(input).matches),
    native: native ? each((input) => native.parse(input).matches) : () => Number.NaN,
    symspell: speller ? all((inputs) => speller.parseEach(inputs)) : () => Number.NaN,
    mnemonist: each((input) => input.split(" ").map((word) => mnemonist.search(word))),
  });
  const work = `${allTypos ? "Eight typos" : "Eight mixed words"}, ${figure(count)} keywords`;
  rows.push(raceRow(work, times.wasm, "symspell", times.symspell, "µs"));
  rows.push(raceRow(work, times.wasm, "mnemonist", times.mnemonist, "µs"));
  if (allTypos) continue;
  const making = await cpuTimed(() => kept.push(wasm, createSearchEngine(keywords)));
  growth.push([count, times.wasm, times.native, making, megabytesOfEngine(keywords)].map(figure));
}

printTable(RACE_HEADING, rows);
printTable(["Keywords", "WASM, µs", "N-API, µs", "Making an engine, ms", "Its memory, MB"], growth);
