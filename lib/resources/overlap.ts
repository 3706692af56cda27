import { GLOBSTAR, hasWildcard, isPlain, type Pattern, type Resource } from "./parse.ts";
import { type Alphabet, unify } from "./unify.ts";
import { WorkBudget } from "./work-budget.ts";

const FILLER = "x";
const FEW_PAIRS = 4;
/** What it costs to start comparing two patterns, in comparisons of letters. */
const PAIR_STEPS = 20;

const LETTERS: Alphabet = {
  star: "*",
  filler: FILLER,
  sample: (letter) => (letter === "?" ? FILLER : letter),
  meet(a, b) {
    if (a === "?") return b === "?" ? FILLER : b;
    return b === "?" || a === b ? a : undefined;
  },
};

/** The alphabet of paths, which charges `budget` for each pair of segments and of letters that it compares. */
function segmentsAt(budget: WorkBudget): Alphabet {
  const letters: Alphabet = {
    ...LETTERS,
    meet(a, b) {
      budget.spend(1);
      return LETTERS.meet(a, b);
    },
  };
  return {
    star: GLOBSTAR,
    filler: FILLER,
    sample: sampleName,
    meet(a, b) {
      budget.spend(a.length + b.length);
      return findSharedName(a, b, letters);
    },
  };
}

/** Whether claims on `a` and `b` are claims on the same thing, in whole or in part. */
export const overlaps = (a: Resource, b: Resource, budget?: WorkBudget): boolean =>
  findSharedPath(a, b, budget) !== undefined;

/**
 * A path that both resources cover, or `undefined` if there is none or their lines lie apart.
 * Where any letter would do, it has an `x`.
 */
export function findSharedPath(a: Resource, b: Resource, budget: WorkBudget = new WorkBudget()): string | undefined {
  if (a.lines && b.lines && (a.lines.last < b.lines.first || b.lines.last < a.lines.first)) return undefined;
  const segments = segmentsAt(budget);
  const alphabet = a.patterns.length * b.patterns.length > FEW_PAIRS ? remembering(segments, budget) : segments;
  for (const ours of a.patterns) {
    for (const theirs of b.patterns) {
      budget.spend(PAIR_STEPS + ours.segments.length + theirs.segments.length);
      // What has lines is a file, so nothing lies under it.
      const shared =
        (a.lines ? undefined : sampleUnder(ours, theirs)) ??
        (b.lines ? undefined : sampleUnder(theirs, ours)) ??
        unify(ours.segments, theirs.segments, alphabet);
      if (shared) return shared.join("/");
    }
  }
  return undefined;
}

/**
 * Whether `outer` takes in all of `inner`, as far as their spelling shows: the same pattern, a folder
 * that it lies under, or a glob that matches a file.
 */
export function covers(outer: Resource, inner: Resource, budget: WorkBudget = new WorkBudget()): boolean {
  const { lines } = outer;
  if (lines && !(inner.lines && lines.first <= inner.lines.first && inner.lines.last <= lines.last)) return false;
  return inner.patterns.every((part) =>
    outer.patterns.some((whole) => takesIn(whole, part, lines !== undefined, budget)),
  );
}

function takesIn(whole: Pattern, part: Pattern, isFile: boolean, budget: WorkBudget): boolean {
  const { segments, plainDepth } = whole;
  budget.spend(PAIR_STEPS + segments.length + part.segments.length);
  if (segments.join("/") === part.segments.join("/")) return true;
  const isFolder = !isFile && (isPlain(whole) || segments.slice(plainDepth).join("/") === GLOBSTAR);
  if (isFolder) return segments.slice(0, plainDepth).every((name, at) => name === part.segments[at]);
  return isPlain(part) && unify(segments, part.segments, segmentsAt(budget)) !== undefined;
}

/** Braces repeat the same segments in every pattern, so each pair of them is worth comparing only once. */
function remembering(alphabet: Alphabet, budget: WorkBudget): Alphabet {
  const known = new Map<string, Map<string, string | undefined>>();
  return {
    ...alphabet,
    meet(a, b) {
      budget.spend(2);
      let withA = known.get(a);
      if (!withA) {
        withA = new Map();
        known.set(a, withA);
      }
      if (!withA.has(b)) withA.set(b, alphabet.meet(a, b));
      return withA.get(b);
    },
  };
}

/** A path that `inner` matches, if it is spelt as lying under the plain path `folder`. */
function sampleUnder(folder: Pattern, inner: Pattern): string[] | undefined {
  const isUnder = isPlain(folder) && folder.segments.every((name, at) => name === inner.segments[at]);
  return isUnder ? inner.segments.map(sampleName) : undefined;
}

function sampleName(segment: string): string {
  return hasWildcard(segment) ? segment.replace(/\*+|\?/g, FILLER) : segment;
}

function findSharedName(a: string, b: string, alphabet: Alphabet): string | undefined {
  if (a === b) return sampleName(a);
  if (!hasWildcard(a) && !hasWildcard(b)) return undefined;
  const name = unify([...a], [...b], alphabet)?.join("");
  if (name !== "." && name !== "..") return name;

  // These two name no file. The patterns hold no letter but dots, so any other answer has a filler for a `?`.
  const [fixed, other] = a.includes("*") ? [b, a] : [a, b];
  return [...fixed]
    .map((letter, at, letters) => letter === "?" && unify(letters.with(at, FILLER), [...other], alphabet))
    .find((letters) => Array.isArray(letters))
    ?.join("");
}
