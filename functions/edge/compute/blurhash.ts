import type * as z from "zod";
import {
  type Components,
  decode,
  decodeToPng,
  type EncodedImage,
  encode,
  encodeImage,
  encodeRgba,
  getComponents,
} from "../../../lib/blurhash/index.ts";
import { COMPUTE_LIMITS, DecodeParameters, EncodeParameters, HashParameters } from "../../../schema/compute.ts";
import { Refusal } from "../../../schema/errors.ts";
import { decodeTextFields, type Fields, parseInput } from "../../../schema/input.ts";
import { refusingBadInput } from "../../common/bad-input.ts";
import { makeRoomForImage } from "../../common/loaded-indexes.ts";
import { readBytes } from "../body.ts";

const readQuery = <Schema extends z.ZodObject>(schema: Schema, query: Fields): z.output<Schema> =>
  parseInput(schema, decodeTextFields(schema, query));

/** A "+" in a query reads as a space, which is no digit of a hash, so it can only have been a "+". */
const withPluses = (hash: string): string => hash.replaceAll(" ", "+");

function encoderFor(bytes: Uint8Array, width: number, height: number): typeof encode {
  const pixels = width * height;
  if (bytes.length === 3 * pixels) return encode;
  if (bytes.length === 4 * pixels) return encodeRgba;
  throw new Refusal(
    "VALIDATION_ERROR",
    `${width} × ${height} pixels are ${3 * pixels} bytes of RGB or ${4 * pixels} of RGBA, and the body has ` +
      `${bytes.length}. For an image file, leave out "width" and "height".`,
  );
}

export async function encodeBody(request: Request, query: Fields): Promise<EncodedImage> {
  const { x, y, width, height, fast } = readQuery(EncodeParameters, query);
  if ((width === undefined) !== (height === undefined)) {
    throw new Refusal("VALIDATION_ERROR", 'Bare pixels need both "width" and "height", and an image file neither.');
  }
  const bytes = await readBytes(request, COMPUTE_LIMITS.imageBytes);
  if (width === undefined) makeRoomForImage();
  return refusingBadInput(() => {
    if (width === undefined || height === undefined) return encodeImage(bytes, x, y, { fast: Boolean(fast) });
    return {
      blurhash: encoderFor(bytes, width, height)(bytes, width, height, x, y, { fast: Boolean(fast) }),
      width,
      height,
    };
  });
}

export function decodeHash(query: Fields): Response {
  const { hash, width, height, punch, format } = readQuery(DecodeParameters, query);
  if (width * height > COMPUTE_LIMITS.decodedPixels) {
    const limit = COMPUTE_LIMITS.decodedPixels.toLocaleString("en-US");
    throw new Refusal("VALIDATION_ERROR", `${width} × ${height} is over the limit of ${limit} pixels.`);
  }
  const [draw, type] = format === "raw" ? [decode, "application/octet-stream"] : [decodeToPng, "image/png"];
  const bytes = refusingBadInput(() => draw(withPluses(hash), width, height, punch));
  // The picture follows from the URL alone.
  return new Response(bytes, { headers: { "content-type": type, "cache-control": "private, max-age=86400" } });
}

export function countComponents(query: Fields): Components {
  const { hash } = readQuery(HashParameters, query);
  return refusingBadInput(() => getComponents(withPluses(hash)));
}
