// A JSON object with one list that is too long to hold whole: as bytes, text and values together,
// half a million paths would be all of a Worker's memory.
import { Refusal } from "../../schema/errors.ts";
import { type Fields, isFields, parseJson } from "../../schema/input.ts";
import { LIMITS } from "../../schema/limits.ts";
import { decodeTextStream } from "../../schema/text-stream.ts";

const BATCH_LENGTH = 128 * 1024;
const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Array.from('"\\,[]{}', (mark) =>
  mark.charCodeAt(0),
);

const tooLarge = (what: string, limit: number, unit: string): Refusal =>
  new Refusal("PAYLOAD_TOO_LARGE", `${what} is over the limit of ${limit.toLocaleString("en-US")} ${unit}.`);

/** Finds where the list and its items end, and leaves all parsing and checking to `JSON.parse`. */
class ListCutter {
  readonly #field: string;
  readonly #take: (items: unknown[]) => void;
  /** The object without the list's items. */
  #rest = "";
  /** Items not yet handed over; undefined outside the list. */
  #batch: string | undefined;
  #isFirstBatch = true;
  /** The start of the latest string directly in the object. */
  #key = "";
  #depth = 0;
  #isInString = false;
  #isEscaped = false;

  constructor(field: string, take: (items: unknown[]) => void) {
    this.#field = field;
    this.#take = take;
  }

  write(text: string): void {
    let from = 0;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (this.#isInString) {
        this.#isInString = this.#isEscaped || code !== QUOTE;
        this.#isEscaped = !this.#isEscaped && code === BACKSLASH;
        if (this.#depth === 1 && this.#isInString && this.#key.length <= this.#field.length) this.#key += text[at];
      } else if (code === QUOTE) {
        this.#isInString = true;
        this.#key = "";
      } else if (code === OPEN_LIST || code === OPEN_OBJECT) {
        if (++this.#depth !== 2 || code !== OPEN_LIST || this.#key !== this.#field) continue;
        this.#keep(text.slice(from, at + 1));
        this.#batch = "";
        from = at + 1;
      } else if (code === CLOSE_LIST || code === CLOSE_OBJECT) {
        if (--this.#depth !== 1 || this.#batch === undefined) continue;
        this.#handOver(text.slice(from, at), true);
        from = at;
      } else if (code === COMMA && this.#depth === 2 && this.#batch !== undefined) {
        if (this.#batch.length + at - from < BATCH_LENGTH) continue;
        this.#handOver(text.slice(from, at), false);
        from = at + 1;
      }
    }
    this.#keep(text.slice(from));
  }

  /** The object. Its list, if it has one, is empty. */
  end(): Fields {
    const fields = this.#rest.trim() === "" ? {} : parseJson(this.#rest);
    if (!isFields(fields)) throw new Refusal("VALIDATION_ERROR", "The body must be a JSON object.");
    // A key that is spelt with escapes was not recognised, and its list is still here.
    const list = fields[this.#field];
    if (Array.isArray(list) && list.length > 0) this.#take(list.splice(0));
    return fields;
  }

  #keep(text: string): void {
    if (this.#batch === undefined) this.#rest += text;
    else this.#batch += text;
    if (Math.max(this.#rest.length, this.#batch?.length ?? 0) <= LIMITS.bodyBytes) return;
    throw tooLarge(`An item of "${this.#field}", or the rest of the body,`, LIMITS.bodyBytes, "characters");
  }

  #handOver(end: string, isLast: boolean): void {
    this.#keep(end);
    const items = parseJson(`[${this.#batch}]`) as unknown[];
    if (items.length === 0 && !(this.#isFirstBatch && isLast)) {
      throw new Refusal("BAD_REQUEST", `Invalid JSON: "${this.#field}" has a comma too many.`);
    }
    this.#isFirstBatch = isLast;
    this.#batch = isLast ? undefined : "";
    this.#take(items);
  }
}

async function* chunksOf(request: Request, limit: number): AsyncGenerator<Uint8Array> {
  if (Number(request.headers.get("content-length")) > limit) throw tooLarge("The body", limit, "bytes");
  let size = 0;
  for await (const chunk of request.body?.values({ preventCancel: true }) ?? []) {
    size += chunk.length;
    if (size > limit) throw tooLarge("The body", limit, "bytes");
    yield chunk;
  }
}

/** Reads a JSON object, handing the items of its list `field` to `take` in batches. Gives the rest of it. */
export async function readLongList(
  request: Request,
  field: string,
  limit: number,
  take: (items: unknown[]) => void,
): Promise<Fields> {
  const cutter = new ListCutter(field, take);
  for await (const text of decodeTextStream(chunksOf(request, limit), "The body")) cutter.write(text);
  return cutter.end();
}
