// Attachments as the message tools take and show them.
import { ATTACHMENT_LIMITS } from "../../schema/attachment-limits.ts";
import { AttachmentId, type AttachmentInputs } from "../../schema/attachments.ts";
import { Refusal } from "../../schema/errors.ts";
import { Picture } from "./picture.ts";
import type { Turn } from "./tool.ts";

/** Well under the 25,000 tokens at which clients cut an answer, even for a dense log. */
const TEXT_BYTES = 40_000;
/** Base64 of whole threes can be joined. */
const PICTURE_PART_BYTES = 3 * 2 ** 18;
/** Models take an image of up to 5 MB of base64. */
const MAX_PICTURE_BYTES = 3_750_000;

async function idOf({ connection }: Turn, reference: string): Promise<string> {
  if (AttachmentId.safeParse(reference).success) return reference;
  if (!connection.readFile || !connection.client) {
    const ways = 'Use "attach_text", or upload it to POST /api/attachments?name=NAME and attach the id';
    throw new Refusal("VALIDATION_ERROR", `The hub cannot read "${reference}" from your machine. ${ways}.`);
  }
  const bytes = await connection.readFile(reference, ATTACHMENT_LIMITS.bytes);
  return (await connection.client.upload(reference.split(/[/\\]/).at(-1) ?? "", bytes)).id;
}

export async function attachmentsOf(
  turn: Turn,
  references: string[] = [],
  text: string | undefined,
  name = "attachment.txt",
): Promise<AttachmentInputs | undefined> {
  const inputs: AttachmentInputs = text === undefined ? [] : [{ name, text }];
  if (inputs.length + references.length > ATTACHMENT_LIMITS.perMessage) {
    throw new Refusal("VALIDATION_ERROR", `A message takes at most ${ATTACHMENT_LIMITS.perMessage} attachments.`);
  }
  for (const reference of references) inputs.push(await idOf(turn, reference));
  return inputs.length > 0 ? inputs : undefined;
}

/** A text in parts, an image as a picture, and for anything else how to fetch it. */
export async function showAttachment({ call }: Turn, id: string, offset: number | undefined): Promise<unknown> {
  const first = await call("attachments.read", { id, offset, length: TEXT_BYTES });
  const { text, base64: _, next_offset: __, ...attachment } = first;
  if (text !== undefined) return first;
  if (attachment.blurhash === null || attachment.size > MAX_PICTURE_BYTES) {
    return { ...attachment, note: `It cannot be shown here. Save it with: signalbox download ${id}` };
  }
  let data = "";
  for (let at = 0; at < attachment.size; at += PICTURE_PART_BYTES) {
    data += (await call("attachments.read", { id, offset: at, length: PICTURE_PART_BYTES })).base64;
  }
  return new Picture(attachment, data);
}
