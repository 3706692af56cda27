import { Refusal } from "./errors.ts";

/** UTF-16 shows itself by its byte-order mark, or by the zero half of its first character. */
export function encodingOf([first, second]: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  if (first === undefined || second === undefined) return "utf-8";
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}

export const notText = (what: string): Refusal =>
  new Refusal("BAD_REQUEST", `${what} is neither UTF-8 nor UTF-16 text. Save it as UTF-8.`);

/** Reads text as people save it. A legacy code page cannot be told from another, so it is refused. */
export function decodeText(bytes: Uint8Array, what: string): string {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true, ignoreBOM: false }).decode(bytes);
  } catch {
    throw notText(what);
  }
}

/** Whether one letter that is added, dropped, changed or swapped with the next turns one into the other. */
export function isOneEditApart(a: string, b: string): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const [x, y] = [a.slice(at), b.slice(at)];
  const isSwap = x[0] === y[1] && x[1] === y[0] && x.slice(2) === y.slice(2);
  return isSwap || x.slice(1) === y.slice(1) || x.slice(1) === y || x === y.slice(1);
}
