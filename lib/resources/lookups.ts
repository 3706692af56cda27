/** Items that a search may want, counted before any is visited. */
export interface Candidates<Item> extends Iterable<Item> {
  readonly size: number;
}

export function union<Item>(parts: readonly Candidates<Item>[]): Candidates<Item> {
  let size = 0;
  for (const part of parts) size += part.size;
  return size === 0 ? NONE : new Union(parts, size);
}

export const NONE: Candidates<never> = new Set<never>();

export const fewer = <Item>(a: Candidates<Item>, b: Candidates<Item>): Candidates<Item> => (b.size < a.size ? b : a);

class Union<Item> implements Candidates<Item> {
  readonly #parts: readonly Candidates<Item>[];
  readonly size: number;

  constructor(parts: readonly Candidates<Item>[], size: number) {
    this.#parts = parts;
    this.size = size;
  }

  *[Symbol.iterator](): Iterator<Item> {
    for (const part of this.#parts) yield* part;
  }
}

class Slice<Item> implements Candidates<Item> {
  readonly #rows: readonly { item: Item }[];
  readonly #start: number;
  readonly size: number;

  constructor(rows: readonly { item: Item }[], start: number, end: number) {
    this.#rows = rows;
    this.#start = start;
    this.size = end - start;
  }

  *[Symbol.iterator](): Iterator<Item> {
    for (let at = 0; at < this.size; at++) yield (this.#rows[this.#start + at] as { item: Item }).item;
  }
}

const SEPARATOR = "/";

/** Finds items by the whole of their key, which is a segment or a part of one. */
export class KeyLookup<Item extends object> {
  readonly #keyOf: (item: Item) => string;
  /** Most keys have one item, and a set for each would be most of the index's memory. */
  readonly #items = new Map<string, Item | Set<Item>>();
  readonly #keyLengths = new Set<number>();
  /** The keys in one text, which is searched at the speed of memory. It may hold some that have gone. */
  #joined: { text: string; count: number } | undefined;

  constructor(items: Iterable<Item>, keyOf: (item: Item) => string) {
    this.#keyOf = keyOf;
    for (const item of items) this.add(item);
  }

  add(item: Item): void {
    const key = this.#keyOf(item);
    const known = this.#items.get(key);
    if (known instanceof Set) known.add(item);
    else this.#items.set(key, known ? new Set([known, item]) : item);
    if (known) return;
    this.#keyLengths.add(key.length);
    if (this.#joined) this.#joined = { text: this.#joined.text + key + SEPARATOR, count: this.#joined.count + 1 };
  }

  delete(item: Item): void {
    const key = this.#keyOf(item);
    const known = this.#items.get(key);
    if (known instanceof Set && known.delete(item) && known.size > 0) return;
    this.#items.delete(key);
    if (this.#joined && this.#joined.count > 2 * this.#items.size) this.#joined = undefined;
  }

  get(key: string): Candidates<Item> {
    const known = this.#items.get(key);
    if (!known) return NONE;
    return known instanceof Set ? known : new Slice([{ item: known }], 0, 1);
  }

  /** The items with a key that stands in `text`, starting no later than at `lastStart`. */
  within(text: string, lastStart: number): Candidates<Item> {
    const found: Candidates<Item>[] = [];
    for (const length of this.#keyLengths) {
      for (let at = Math.min(lastStart, text.length - length); at >= 0; at--) {
        const items = this.get(text.slice(at, at + length));
        if (items.size > 0) found.push(items);
      }
    }
    return union(found);
  }

  /** The items with a key that holds `part`, or undefined as soon as they prove to be more than `most`. */
  holding(part: string, max: number): Candidates<Item> | undefined {
    this.#joined ??= { text: [...this.#items.keys(), ""].join(SEPARATOR), count: this.#items.size };
    const { text } = this.#joined;
    const found: Candidates<Item>[] = [];
    for (let at = text.indexOf(part), size = 0; at >= 0; ) {
      const end = text.indexOf(SEPARATOR, at);
      const items = this.get(text.slice(text.lastIndexOf(SEPARATOR, at) + 1, end));
      found.push(items);
      size += items.size;
      if (size > max) return undefined;
      at = text.indexOf(part, end);
    }
    return union(found);
  }
}

/** Finds items by the start of their key. */
export class PrefixLookup<Item> {
  readonly #keyOf: (item: Item) => string;
  readonly #rows: { key: string; item: Item }[];

  constructor(items: Iterable<Item>, keyOf: (item: Item) => string) {
    this.#keyOf = keyOf;
    this.#rows = Array.from(items, (item) => ({ key: keyOf(item), item }));
    this.#rows.sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key));
  }

  add(item: Item): void {
    const key = this.#keyOf(item);
    this.#rows.splice(this.#countBefore(key), 0, { key, item });
  }

  delete(item: Item): void {
    let at = this.#countBefore(this.#keyOf(item));
    while (at < this.#rows.length && this.#rows[at]?.item !== item) at++;
    this.#rows.splice(at, 1);
  }

  startingWith(prefix: string): Candidates<Item> {
    const start = this.#countBefore(prefix);
    if (!this.#rows[start]?.key.startsWith(prefix)) return NONE;
    return new Slice(this.#rows, start, this.#countBefore(prefix, true));
  }

  #countBefore(key: string, withLonger = false): number {
    let low = 0;
    let high = this.#rows.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const other = (this.#rows[middle] as { key: string }).key;
      if (other < key || (withLonger && other.startsWith(key))) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
