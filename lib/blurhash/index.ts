// blurhash-rs takes null as well as undefined for an optional argument, hence `??` and no default values.
export { decode, decodeAsync, decodeToPng, decodeToUint8Array } from "./decode.ts";
export type { EncodedImage, EncodeOptions } from "./encode.ts";
export { encode, encodeAsync, encodeFromUint8Array, encodeImage, encodeRgba } from "./encode.ts";
export { BlurhashError } from "./error.ts";
export { type Components, getComponents } from "./hash.ts";
export { linearToSrgb, srgbToLinear } from "./srgb.ts";
