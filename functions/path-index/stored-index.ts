import type { Matcher } from "../../lib/fuzzy/index.ts";
import MIGRATIONS from "../../migrations/path-index/index.ts";
import type { Matches, MatchQuery } from "../../schema/compute.ts";
import { Refusal } from "../../schema/errors.ts";
import { INDEX_LIMITS } from "../../schema/find.ts";
import { match } from "../common/fuzzy.ts";
import { evict, loadedMatcher, markLoaded } from "../common/loaded-indexes.ts";
import type { Update } from "../common/objects.ts";
import { migrate } from "../kernel/migrate.ts";
import { Store } from "../kernel/store.ts";
import { applyUpdate, needsRewrite, Upload } from "./changes.ts";
import { type Head, Pages } from "./pages.ts";

const MAX_UPLOADS = 8;

/** One index: its pages on disk, and the matcher that is loaded from them. Every change is all or nothing. */
export class StoredIndex {
  readonly store: Store;
  readonly #key: string;
  readonly #pages: Pages;
  /** Under way, or complete and waiting to be committed. */
  readonly #uploads = new Set<Upload>();
  readonly #complete = new WeakSet<Upload>();

  constructor({ id, storage }: DurableObjectState) {
    migrate(storage, MIGRATIONS);
    this.#key = id.toString();
    this.store = new Store(storage);
    this.#pages = new Pages(this.store);
  }

  get isUnused(): boolean {
    return this.#uploads.size === 0 && !this.#pages.head;
  }

  /** `fill` may take its time: searches and updates go on with the old list. */
  async upload(fill: (upload: Upload) => unknown): Promise<Upload> {
    if (this.#uploads.size >= MAX_UPLOADS) {
      throw new Refusal("RATE_LIMITED", `${MAX_UPLOADS} lists are on their way to this index already.`, {
        retry_after_ms: 2000,
      });
    }
    const upload = new Upload((generation) => this.#pages.writer(generation));
    this.#uploads.add(upload);
    try {
      await fill(upload);
      upload.finish();
      this.#complete.add(upload);
      return upload;
    } catch (error) {
      this.discard(upload.head.generation);
      throw error;
    }
  }

  /** Makes a complete upload the index, and gives its size. */
  commit(digest: string): number {
    const upload = [...this.#uploads].find((each) => each.digest === digest && this.#complete.has(each));
    if (!upload) throw new Refusal("CONFLICT", 'The upload is gone. Send the list again, as "candidates".');
    this.#uploads.delete(upload);
    return this.#change(() => {
      // Only the matcher knows how many of the ids were repeats.
      const { size } = this.#load(upload.head);
      this.#pages.saveHead({ ...upload.head, size });
      this.#sweep();
      return size;
    });
  }

  /** Forgets an upload, unless it has been committed. */
  discard(generation: string): void {
    for (const upload of this.#uploads) if (upload.head.generation === generation) this.#uploads.delete(upload);
    this.#sweep();
  }

  update(update: Update): { size: number; added: number; removed: number } {
    const before = this.#head;
    const matcher = this.#load(before);
    const head = { ...before, stamp: crypto.randomUUID() };
    return this.#change(() => {
      const counts = applyUpdate(update, matcher, head, this.#pages.writer(head.generation));
      if (counts.added + counts.removed > 0) {
        if (needsRewrite(head)) this.#rewrite(head);
        else this.#pages.saveHead(head);
        markLoaded(this.#key, matcher, head);
      }
      return { size: head.size, ...counts };
    });
  }

  match(query: MatchQuery): Matches {
    return match(this.#load(this.#head), query, INDEX_LIMITS.results);
  }

  erase(): void {
    evict(this.#key);
    this.#pages.removeHead();
    this.#sweep();
  }

  get #head(): Head {
    const { head } = this.#pages;
    if (head) return head;
    throw new Refusal("NOT_FOUND", "The index has just been deleted.");
  }

  #load(head: Head): Matcher {
    return loadedMatcher(this.#key, head, (matcher) => {
      for (const { removed, ids, values } of this.#pages.read(head.generation)) {
        matcher.removeCandidates(removed);
        matcher.addCandidates(ids, values);
      }
    });
  }

  #change<Result>(work: () => Result): Result {
    try {
      return this.store.transact(work);
    } catch (error) {
      // Storage has rolled back, and the matcher cannot.
      evict(this.#key);
      throw error;
    }
  }

  #rewrite(head: Head): void {
    this.#pages.copyLive(head.generation, head.stamp);
    this.#pages.saveHead({ ...head, generation: head.stamp, clutter: 0 });
    this.#sweep();
  }

  /** Also removes what an upload has left that a restart cut short. */
  #sweep(): void {
    const heads = [this.#pages.head, ...[...this.#uploads].map(({ head }) => head)];
    this.#pages.keepOnly(heads.flatMap((head) => head?.generation ?? []));
  }
}
