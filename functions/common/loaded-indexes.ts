// The indexes that are in memory. They are kept for the isolate and not for each object, since objects
// share its memory, and since an object that has been idle for seconds is dropped while its isolate lives on.

import { core } from "../../lib/fuzzy/core.ts";
import { Matcher } from "../../lib/fuzzy/index.ts";
import { INDEX_LIMITS } from "../../schema/find.ts";

/** What is known of an index without loading it. `stamp` changes with its content. */
type Head = { size: number; bytes: number; stamp: string };

/** Decoding an image may take 96 MB of the isolate's 128, and the scripts need most of the rest. */
const MAX_BYTES_BESIDE_AN_IMAGE = 8_000_000;
const BYTES_FOR_EACH_CANDIDATE = 70;
const BYTES_FOR_AN_EMPTY_INDEX = 16_384;

const weightOf = ({ size, bytes }: Pick<Head, "size" | "bytes">): number =>
  BYTES_FOR_AN_EMPTY_INDEX + bytes + size * BYTES_FOR_EACH_CANDIDATE;

/** All of them together take no more than the largest may alone. */
const ROOM = weightOf({ size: INDEX_LIMITS.candidates, bytes: INDEX_LIMITS.bytes });

interface LoadedIndex {
  matcher: Matcher;
  stamp: string;
  weight: number;
}

/** By object id, least recently used first. */
const loaded = new Map<string, LoadedIndex>();

export function evict(key: string): void {
  loaded.get(key)?.matcher.dispose();
  loaded.delete(key);
}

/** Records that this matcher holds the index as of `head`, and makes room for it. */
export function markLoaded(key: string, matcher: Matcher, head: Head): void {
  loaded.delete(key);
  const weight = weightOf(head);
  let total = [...loaded.values()].reduce((sum, other) => sum + other.weight, weight);
  for (const [otherKey, other] of loaded) {
    if (total <= ROOM) break;
    total -= other.weight;
    evict(otherKey);
  }
  loaded.set(key, { matcher, stamp: head.stamp, weight });
}

/** The matcher for an index as of `head`; `fill` loads it if need be. It must not be kept across an `await`. */
export function loadedMatcher(key: string, head: Head, fill: (matcher: Matcher) => void): Matcher {
  if (loaded.get(key)?.stamp !== head.stamp) evict(key);
  const kept = loaded.get(key)?.matcher;
  const matcher = kept ?? new Matcher();
  markLoaded(key, matcher, head);
  try {
    if (!kept) fill(matcher);
    return matcher;
  } catch (error) {
    evict(key);
    throw error;
  }
}

/**
 * Call this before decoding an image, so that one budget holds for both. WASM memory never shrinks, so the indexes go
 * with their whole instance. Each is loaded again by its next search.
 */
export function makeRoomForImage(): void {
  if ((core.instance?.memory.buffer.byteLength ?? 0) <= MAX_BYTES_BESIDE_AN_IMAGE) return;
  for (const key of [...loaded.keys()]) evict(key);
  core.discard();
}
