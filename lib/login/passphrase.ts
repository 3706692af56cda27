import { argon2idAsync } from "@noble/hashes/argon2.js";
import { bytesToHex, hexToBytes, randomBytes } from "@noble/hashes/utils.js";
import { Refusal } from "../../schema/errors.ts";
import { ACCESS_LIMITS, KDF_COSTS, type Kdf, usualKdf } from "../../schema/login.ts";
import { SECRET_BYTES } from "./proof.ts";

export const createKdf = (): Kdf => usualKdf(bytesToHex(randomBytes(16)));

/** The costs come from the hub. Too low, it could guess the passphrase cheaply; too high, it could hang us. */
function requireSoundCosts(kdf: Kdf): void {
  if (kdf.algorithm !== "argon2id") throw new RangeError("The hub asks for a key derivation other than Argon2id.");
  for (const [name, { min, max }] of Object.entries(KDF_COSTS)) {
    const cost = kdf[name as keyof typeof KDF_COSTS];
    if (!(cost >= min && cost <= max)) throw new RangeError(`Argon2id's ${name} must be from ${min} to ${max}.`);
  }
}

/** The secret of a passphrase. Keyboards differ in how they write "é", so it is normalised first. */
export async function deriveSecret(passphrase: string, kdf: Kdf): Promise<Uint8Array> {
  requireSoundCosts(kdf);
  const options = { m: kdf.memory_kib, t: kdf.iterations, p: kdf.parallelism, dkLen: SECRET_BYTES };
  return argon2idAsync(passphrase.normalize("NFKC"), hexToBytes(kdf.salt), options);
}

/** The secret of a new passphrase, with a new salt. */
export async function newPassphraseKey(passphrase: string): Promise<{ secret: Uint8Array; kdf: Kdf }> {
  const { shortestPassphrase } = ACCESS_LIMITS;
  if (typeof passphrase !== "string" || [...passphrase].length < shortestPassphrase) {
    throw new Refusal("VALIDATION_ERROR", `A passphrase needs at least ${shortestPassphrase} characters.`);
  }
  const kdf = createKdf();
  return { secret: await deriveSecret(passphrase, kdf), kdf };
}
