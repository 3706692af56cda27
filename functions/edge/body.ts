import { Refusal } from "../../schema/errors.ts";
import { type Fields, isFields, parseJson } from "../../schema/input.ts";
import { LIMITS } from "../../schema/limits.ts";
import { decodeText } from "../../schema/text.ts";

const tooLarge = (limit: number): Refusal =>
  new Refusal("PAYLOAD_TOO_LARGE", `The body is over the limit of ${limit.toLocaleString("en-US")} bytes.`);

/** The body, refused as soon as it is known to be over `limit`. */
export async function readBytes(request: Request, limit: number): Promise<Uint8Array> {
  const declared = request.headers.get("content-length");
  if (Number(declared) > limit) throw tooLarge(limit);
  if (declared !== null || !request.body) return new Uint8Array(await request.arrayBuffer());
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  for await (const chunk of request.body.values({ preventCancel: true })) {
    size += chunk.length;
    if (size > limit) throw tooLarge(limit);
    chunks.push(chunk);
  }
  return new Uint8Array(await new Blob(chunks).arrayBuffer());
}

/** A JSON object, whatever the content type says. No body is an empty one. */
export async function readFields(request: Request, limit: number = LIMITS.bodyBytes): Promise<Fields> {
  const text = decodeText(await readBytes(request, limit), "The body");
  if (text.trim() === "") return {};
  const body = parseJson(text);
  if (isFields(body)) return body;
  throw new Refusal("VALIDATION_ERROR", "The body must be a JSON object.");
}
