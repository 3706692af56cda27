import type { Store } from "#wasm/fuzzy";
import type { MatchIds, MatchResult } from "./types.ts";
import { decode, encode } from "./wtf8.ts";

type Take = Parameters<Store["read"]>[0]["take"];

/** A matcher with more text than this keeps no strings. */
const MAX_KEPT_LENGTH = 20_000_000;

/** `indexes` has a count and that many for each result from `from` on. */
function addIndexes(results: MatchResult[], from: number, indexes: Uint32Array): void {
  for (let at = from, next = 0; next < indexes.length; at++) {
    const first = next + 1;
    next = first + (indexes[next] as number);
    (results[at] as MatchResult).matchIndexes = Array.from(indexes.subarray(first, next));
  }
}

/** Every value, by its slot. */
function readValues(store: Store): string[] {
  store.ask(encode(""), false, false, 0, 0, encode(""));
  const values = new Array<string>(store.search(0) ?? 0);
  const take: Take = (_ids, _scores, slots, bytes, ends) => {
    const text = decode(bytes);
    for (let at = 0, start = 0; at < slots.length; start = ends[at++] as number) {
      values[slots[at] as number] = text.slice(start, ends[at]);
    }
  };
  store.read({ take }, true, false);
  return values;
}

/**
 * Makes the results of one set of candidates. A new string for each costs about as much as finding it. So once answers
 * without a limit have together been as long as the list, the values are kept as strings, which costs as much once more.
 */
export class ResultReader {
  #given = 0;
  #values: string[] | undefined;

  /** Gives the hits of the search that was just made. `isWhole` says that it had no limit. */
  read(store: Store, count: number, withIndexes: boolean, isWhole: boolean): MatchResult[] {
    const values = this.#values;
    const results = new Array<MatchResult>(count);
    let filled = 0;
    const take: Take = (ids, scores, slots, bytes, ends, indexes) => {
      const [text, from] = [values ? "" : decode(bytes), filled];
      for (let at = 0, start = 0; at < ids.length; at++) {
        let value: string;
        if (values) {
          value = values[slots[at] as number] as string;
        } else {
          value = text.slice(start, ends[at]);
          start += value.length;
        }
        results[from + at] = { id: ids[at] as number, value, score: scores[at] as number };
      }
      filled += ids.length;
      addIndexes(results, from, indexes);
    };
    store.read({ take }, !values, withIndexes);
    if (isWhole && !values) {
      // The count of this answer comes after, so that a matcher which is used once keeps nothing.
      if (this.#given > store.size() && store.textLength() <= MAX_KEPT_LENGTH) this.#values = readValues(store);
      this.#given += count;
    }
    return results;
  }

  /** Must be called whenever the candidates change. */
  forget(): void {
    this.#given = 0;
    this.#values = undefined;
  }
}

export function readIds(store: Store, count: number): MatchIds {
  const all = { ids: new Uint32Array(count), scores: new Float32Array(count) };
  let filled = 0;
  const take: Take = (ids, scores) => {
    all.ids.set(ids, filled);
    all.scores.set(scores, filled);
    filled += ids.length;
  };
  store.read({ take }, false, false);
  return all;
}
