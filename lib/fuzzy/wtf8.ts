// WTF-8 is UTF-8 in which a lone surrogate takes the three bytes that its number suggests. With it,
// any JavaScript string, such as a Windows file name, comes back from WASM as it went in.

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const LONE_SURROGATE = /\p{Cs}/u;
const EMPTY = new Uint8Array();

export function encode(text: string): Uint8Array {
  if (text === "") return EMPTY;
  const bytes = encoder.encode(text);
  if (!LONE_SURROGATE.test(text)) return bytes;
  let at = 0;
  for (const character of text) {
    const code = character.codePointAt(0) ?? 0;
    // The encoder wrote U+FFFD here, which is three bytes too.
    if (code >> 11 === 0x1b) bytes.set([0xed, 0x80 | ((code >> 6) & 63), 0x80 | (code & 63)], at);
    at += code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
  }
  return bytes;
}

/** Serves every list that fits, since a new buffer costs more than filling it. */
const shared = new Uint8Array(1 << 18);

/** The texts back to back, valid until the next call. It writes the size of each to `sizes`. */
export function encodeAll(texts: readonly string[], sizes: Uint32Array): Uint8Array {
  const joined = texts.join("");
  const room = 3 * joined.length <= shared.length ? shared : new Uint8Array(3 * joined.length);
  const { written } = encoder.encodeInto(joined, room);
  const isAscii = written === joined.length;
  let end = 0;
  for (let at = 0; at < texts.length; at++) {
    const text = texts[at] as string;
    let size = text.length;
    if (!isAscii) {
      size = encoder.encodeInto(text, room.subarray(end)).written;
      if (size > text.length && LONE_SURROGATE.test(text)) room.set(encode(text), end);
    }
    sizes[at] = size;
    end += size;
  }
  return room.subarray(0, end);
}

export function decode(bytes: Uint8Array): string {
  const whole = decoder.decode(bytes);
  if (!whole.includes("\ufffd")) return whole;
  let text = "";
  let from = 0;
  for (let at = bytes.indexOf(0xed); at >= 0; at = bytes.indexOf(0xed, from)) {
    const code = 0xd000 | (((bytes[at + 1] ?? 0) & 63) << 6) | ((bytes[at + 2] ?? 0) & 63);
    text += decoder.decode(bytes.subarray(from, at)) + String.fromCharCode(code);
    from = at + 3;
  }
  return text + decoder.decode(bytes.subarray(from));
}
