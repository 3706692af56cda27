import type { Store } from "#wasm/fuzzy";
import { Handle } from "../wasm/handle.ts";
import { core } from "./core.ts";
import { FUZZY_LIMITS, type MatcherOptions, readOptions, requireCandidates, requireIds, requireText } from "./input.ts";
import { ResultReader, readIds } from "./results.ts";
import type { MatchIds, MatchResult } from "./types.ts";
import { decode, encode, encodeAll } from "./wtf8.ts";

export { FUZZY_LIMITS, type MatcherOptions, type MatchIds, type MatchResult };

/** Candidates cross the boundary this many at a time, since WASM memory never gives back a large copy. */
const PAGE = 512;

function addAll(store: Store, ids: readonly number[], values: readonly string[], length: number): void {
  store.reserve(ids.length, length);
  const page = new Uint32Array(Math.min(PAGE, ids.length));
  const sizes = new Uint32Array(page.length);
  for (let from = 0; from < ids.length; from += PAGE) {
    const count = Math.min(PAGE, ids.length - from);
    for (let at = 0; at < count; at++) page[at] = ids[from + at] as number;
    store.add(page.subarray(0, count), sizes, encodeAll(values.slice(from, from + count), sizes));
  }
}

/**
 * Ranks strings, file paths above all, by how well they match what a person has typed.
 *
 * @example
 * const matcher = new Matcher([1, 2], ["src/main.rs", "README.md"]);
 * matcher.match("mn", { maxResults: 20 }); // [{ id: 1, value: "src/main.rs", score: 0.1237… }]
 */
export class Matcher implements Disposable {
  readonly #store = new Handle(core, "Matcher", (wasm) => new wasm.Store());
  readonly #reader = new ResultReader();

  constructor(ids?: readonly number[], values?: readonly string[]) {
    if (ids !== undefined || values !== undefined) this.addCandidates(ids as number[], values as string[]);
  }

  /** The number of candidates. */
  get size(): number {
    return this.#store.use((store) => store.size());
  }

  /** The matching candidates, best first. Equals come shortest first, then by id. */
  match(query: string, options: MatcherOptions = {}): MatchResult[] {
    return this.#search(query, options, (...found) => this.#reader.read(...found));
  }

  /**
   * What {@link match} finds, without an object and a string for each result. That is quicker when there are thousands.
   *
   * @example
   * const { ids, scores } = new Matcher([0, 1], ["src/main.rs", "README.md"]).matchIds("mn");
   */
  matchIds(query: string, options: Omit<MatcherOptions, "recordMatchIndexes"> = {}): MatchIds {
    return this.#search(query, options, readIds);
  }

  #search<Results>(
    query: string,
    options: MatcherOptions,
    read: (store: Store, count: number, withIndexes: boolean, isWhole: boolean) => Results,
  ): Results {
    requireText("query", query, "queryLength");
    const { caseSensitive, smartCase, maxResults, maxGap, recordMatchIndexes, rootPath } = readOptions(options);
    const results = this.#store.use((store) => {
      store.ask(encode(query), caseSensitive, smartCase, maxResults, maxGap, encode(rootPath));
      const count = store.search(FUZZY_LIMITS.steps);
      return count === undefined ? undefined : read(store, count, recordMatchIndexes, maxResults === 0);
    });
    if (results) return results;
    throw new RangeError(`The query fits the candidates in too many ways; the limit is ${FUZZY_LIMITS.steps} steps.`);
  }

  #change(work: (store: Store) => void): void {
    this.#reader.forget();
    this.#store.use(work);
  }

  /** An id that is already present keeps its old value. */
  addCandidates(ids: readonly number[], values: readonly string[]): void {
    const textLength = this.#store.use((store) => store.textLength());
    const length = requireCandidates(ids, values, this.size, textLength);
    this.#change((store) => addAll(store, ids, values, length));
  }

  /** Unknown ids are ignored. */
  removeCandidates(ids: readonly number[]): void {
    requireIds(ids);
    this.#change((store) => store.remove(new Uint32Array(ids)));
  }

  /** Replaces all candidates. */
  setCandidates(ids: readonly number[], values: readonly string[]): void {
    const length = requireCandidates(ids, values);
    this.#change((store) => {
      store.clear();
      addAll(store, ids, values, length);
    });
  }

  /** The value under this id, if there is one. */
  get(id: number): string | undefined {
    requireIds([id]);
    const bytes = this.#store.use((store) => store.get(id));
    return bytes && decode(bytes);
  }

  /** The lowest id whose value is exactly this string. The first call builds an index, which later changes keep up. */
  idOf(value: string): number | undefined {
    if (typeof value !== "string") throw new TypeError("value must be a string.");
    return this.#store.use((store) =>
      value.length > FUZZY_LIMITS.valueLength ? undefined : store.idOf(encode(value)),
    );
  }

  /** Frees the memory now rather than after garbage collection. The matcher cannot be used again. */
  dispose(): void {
    this.#reader.forget();
    this.#store.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }
}
