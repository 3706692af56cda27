import { BlurhashError } from "./error.ts";
import { srgbToLinear } from "./srgb.ts";

/** How many cosine waves a hash has across and down, each from 1 to 9. */
export interface Components {
  componentsX: number;
  componentsY: number;
}

const DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz#$%*+,-.:;=?@[]^_{|}~";

/** Far above the 166 characters of the longest hash, and low enough to copy into WASM memory. */
const MAX_HASH_LENGTH = 1000;

const invalid = (message: string): BlurhashError => new BlurhashError("INVALID_INPUT", message);

export function hashText(hash: string): string {
  if (typeof hash !== "string") throw invalid("A BlurHash must be a string");
  if (hash.length > MAX_HASH_LENGTH) throw invalid(`A BlurHash has at most 166 characters, not ${hash.length}`);
  return hash;
}

function digitValue(character: string): number {
  const value = DIGITS.indexOf(character);
  if (value < 0) throw invalid(`A BlurHash cannot hold the character '${JSON.stringify(character).slice(1, -1)}'`);
  return value;
}

/** Reads the first digit. It does not check the rest of the hash. */
export function getComponents(blurhash: string): Components {
  const [first = "", ...rest] = hashText(blurhash);
  if (rest.length < 5) throw invalid("A BlurHash has at least 6 characters");
  const counts = digitValue(first);
  if (counts >= 81) throw invalid(`No BlurHash starts with "${first}"`);
  return { componentsX: (counts % 9) + 1, componentsY: Math.floor(counts / 9) + 1 };
}

/** The linear red, green and blue of each component, row by row. `punch` multiplies all but the first. */
export function readTerms(hash: string, punch: number): number[] {
  const { componentsX: x, componentsY: y } = getComponents(hash);
  const characters = [...hash];
  if (characters.length !== 4 + 2 * x * y) {
    throw invalid(`A BlurHash of ${x} × ${y} components has ${4 + 2 * x * y} characters, not ${characters.length}`);
  }
  const digits = characters.map(digitValue);
  const number = (from: number, to: number): number => digits.slice(from, to).reduce((sum, digit) => sum * 83 + digit);

  const average = number(2, 6);
  const terms = [average >> 16, (average >> 8) & 255, average & 255].map(srgbToLinear);
  const scale = (punch * (number(1, 2) + 1)) / 166;
  for (let at = 6; at < digits.length; at += 2) {
    const packed = number(at, at + 2);
    for (const level of [Math.floor(packed / 361), Math.floor(packed / 19) % 19, packed % 19]) {
      terms.push((((level - 9) * Math.abs(level - 9)) / 81) * scale);
    }
  }
  return terms;
}
