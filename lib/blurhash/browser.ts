// The entry for pages. It decodes in JavaScript, so that a bundler can leave the WASM out of a page that only decodes.
export { decodeToPng } from "./decode.ts";
export { decode, decodeAsync, decodeToUint8Array } from "./decode-script.ts";
export type { EncodedImage, EncodeOptions } from "./encode.ts";
export { encode, encodeAsync, encodeFromUint8Array, encodeImage, encodeRgba } from "./encode.ts";
export { BlurhashError } from "./error.ts";
export { type Components, getComponents } from "./hash.ts";
export { linearToSrgb, srgbToLinear } from "./srgb.ts";
