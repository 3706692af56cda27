import { overlaps } from "./overlap.ts";
import type { Pattern, Resource } from "./parse.ts";
import { Layout, Shape } from "./shape.ts";
import { WorkBudget } from "./work-budget.ts";

interface Entry<Value> {
  readonly resource: Resource;
  readonly values: Set<Value>;
  readonly items: Item<Value>[];
}

interface Item<Value> {
  readonly pattern: Pattern;
  readonly entry: Entry<Value>;
}

/**
 * A set of (resource, value) pairs that finds those overlapping a resource without reading them all.
 *
 * Patterns are grouped by shape. The shape alone says which segments of a stored pattern and of the
 * wanted one must agree, so each group is asked for its shortest list of candidates, and only those
 * are compared. A search costs by the number of shapes, which levels off, and of answers taken.
 */
export class ResourceIndex<Value> {
  readonly #entries = new Map<string, Entry<Value>>();
  readonly #shapes = new Map<string, Shape<Item<Value>>>();
  #columnCount = 0;

  /** How many segments its distinct shapes would have with these resources in it. Each costs a kilobyte. */
  columnsWith(resources: readonly Resource[]): number {
    const layouts = resources.flatMap(({ patterns }) => patterns.map((pattern) => new Layout(pattern)));
    let count = this.#columnCount;
    for (const [name, length] of new Map(layouts.map(({ shapeName, length }) => [shapeName, length]))) {
      if (!this.#shapes.has(name)) count += length;
    }
    return count;
  }

  /** Adding a pair again changes nothing. Values are compared as in a `Set`. */
  add(resource: Resource, value: Value): void {
    const known = this.#entries.get(resource.text);
    if (known) {
      known.values.add(value);
      return;
    }
    const entry: Entry<Value> = { resource, values: new Set([value]), items: [] };
    entry.items.push(...resource.patterns.map((pattern) => ({ pattern, entry })));
    this.#entries.set(resource.text, entry);
    this.#file("add", entry);
  }

  /** Returns whether the pair was there. */
  remove(resource: Resource, value: Value): boolean {
    const entry = this.#entries.get(resource.text);
    if (!entry?.values.delete(value)) return false;
    if (entry.values.size === 0) {
      this.#entries.delete(resource.text);
      this.#file("delete", entry);
    }
    return true;
  }

  /**
   * Each pair whose resource overlaps `wanted`, once, in no set order. A broad glob overlaps
   * thousands, so they come lazily: stop when you have enough. Do not add or remove meanwhile.
   * Values that `counts` turns down cost no comparison.
   */
  *overlapping(
    wanted: Resource,
    counts: (value: Value) => boolean = () => true,
    budget: WorkBudget = new WorkBudget(),
  ): Generator<{ resource: Resource; value: Value }, void> {
    if (this.#entries.size === 0) return;
    const seen = new Set<Entry<Value>>();
    for (const pattern of wanted.patterns) {
      const layout = new Layout(pattern);
      for (const shape of this.#shapes.values()) {
        budget.spend(shape.stepsFor(layout));
        const candidates = shape.candidates(layout);
        if (candidates.size === 0) continue;
        for (const { entry } of candidates) {
          budget.spend(1);
          if (seen.has(entry)) continue;
          seen.add(entry);
          let isCompared = false;
          for (const value of entry.values) {
            budget.spend(1);
            if (!counts(value)) continue;
            if (!isCompared && !overlaps(entry.resource, wanted, budget)) break;
            isCompared = true;
            yield { resource: entry.resource, value };
          }
        }
      }
    }
  }

  #file(change: "add" | "delete", entry: Entry<Value>): void {
    for (const item of entry.items) {
      const layout = new Layout(item.pattern);
      const name = layout.shapeName;
      const shape = this.#shapes.get(name) ?? new Shape<Item<Value>>(layout);
      if (shape.isEmpty) {
        this.#shapes.set(name, shape);
        this.#columnCount += layout.length;
      }
      shape.update(change, item);
      if (shape.isEmpty) {
        this.#shapes.delete(name);
        this.#columnCount -= layout.length;
      }
    }
  }
}
