// A recovery code is a second key, made on the client. The hub stores only its public key.
import { sha256 } from "@noble/hashes/sha2.js";
import { randomBytes, utf8ToBytes } from "@noble/hashes/utils.js";
import { Refusal } from "../../schema/errors.ts";

/** Crockford's base 32, which leaves out the letters that look like digits. */
const ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";
/** 140 bits, which nobody can guess, so the secret needs no slow hash. */
const LENGTH = 28;

export const createRecoveryCode = (): string =>
  Array.from(randomBytes(LENGTH), (byte) => ALPHABET[byte % ALPHABET.length])
    .join("")
    .replace(/.{4}(?!$)/g, "$&-");

/** Takes a code as a person copies it: in any case, with any spaces or dashes, and with O for 0 or I and L for 1. */
export function secretOfCode(typed: string): Uint8Array {
  const code = String(typed)
    .toUpperCase()
    .replace(/[\s\p{Pd}]/gu, "")
    .replaceAll("O", "0")
    .replace(/[IL]/g, "1");
  if (code.length !== LENGTH) {
    throw new Refusal("VALIDATION_ERROR", `A recovery code has ${LENGTH} letters and digits, in groups of four.`);
  }
  return sha256(utf8ToBytes(`signalbox/recovery/v1\n${code}`));
}
