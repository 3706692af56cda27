// Every key of a closed hub is derived from its one secret, and so none is stored.
import { hmac } from "@noble/hashes/hmac.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex, concatBytes, hexToBytes, utf8ToBytes } from "@noble/hashes/utils.js";
import { Refusal } from "../../../schema/errors.ts";
import { ACCESS_LIMITS } from "../../../schema/login.ts";
import { DAY_MS } from "../../../schema/time.ts";
import type { Env } from "../../common/env.ts";

/** RFC 8410's PKCS #8 for an Ed25519 key, up to its seed: the one form in which WebCrypto takes a seed alone. */
const PKCS8_HEAD = hexToBytes("302e020100300506032b657004220420");

export interface SigningKey {
  kid: string;
  privateKey: CryptoKey;
}

interface PublicKey {
  publicKey: CryptoKey;
  jwk: JsonWebKey & { kid: string };
}

const dayOf = (time: number): number => Math.floor(time / DAY_MS);

export class Keyring {
  readonly secret: string;
  readonly #keys = new Map<number, SigningKey>();
  readonly #publicKeys = new Map<number, PublicKey>();

  constructor(secret: string) {
    this.secret = secret;
  }

  /** A keyed hash of `parts`, in hex. Those of different purposes have nothing to do with each other. */
  derive(purpose: string, ...parts: (string | number)[]): string {
    return bytesToHex(hmac(sha256, utf8ToBytes(this.secret), utf8ToBytes(JSON.stringify([purpose, ...parts]))));
  }

  /** Each UTC day has its own key. */
  signingKey(now: number): Promise<SigningKey> {
    return this.#keyOf(dayOf(now));
  }

  /** Yesterday's key for the tokens still alive, and tomorrow's so that a cached set is ready for it. */
  async publishedKeys(now: number): Promise<PublicKey["jwk"][]> {
    const keys = await Promise.all(this.#daysAround(now).map((day) => this.#publicKeyOf(day)));
    return keys.map(({ jwk }) => jwk);
  }

  async publicKey(kid: string | undefined, now: number): Promise<CryptoKey | undefined> {
    const day = this.#daysAround(now).find((each) => this.#kidOf(each) === kid);
    return day === undefined ? undefined : (await this.#publicKeyOf(day)).publicKey;
  }

  #daysAround(now: number): number[] {
    const today = dayOf(now);
    return [today, today - 1, today + 1];
  }

  #kidOf(day: number): string {
    return this.derive("key-id", day).slice(0, 16);
  }

  async #keyOf(day: number): Promise<SigningKey> {
    const kept = this.#keys.get(day);
    if (kept) return kept;
    const pkcs8 = concatBytes(PKCS8_HEAD, hexToBytes(this.derive("signing-key", day)));
    const privateKey = await crypto.subtle.importKey("pkcs8", pkcs8, "Ed25519", true, ["sign"]);
    const key = { kid: this.#kidOf(day), privateKey };
    this.#keys.set(day, key);
    return key;
  }

  /** Apart from the private key, because a login needs only that. */
  async #publicKeyOf(day: number): Promise<PublicKey> {
    const kept = this.#publicKeys.get(day);
    if (kept) return kept;
    const { kid, privateKey } = await this.#keyOf(day);
    const { x } = (await crypto.subtle.exportKey("jwk", privateKey)) as JsonWebKey;
    const jwk = { kty: "OKP", crv: "Ed25519", x, kid, alg: "EdDSA", use: "sig" };
    const key = { jwk, publicKey: await crypto.subtle.importKey("jwk", jwk, "Ed25519", true, ["verify"]) };
    this.#publicKeys.set(day, key);
    return key;
  }
}

let latest: Keyring | undefined;

/** Nothing, if the hub has no secret worth the name. */
export function findKeyring({ SIGNALBOX_SECRET: secret = "" }: Env): Keyring | undefined {
  if (secret.length < ACCESS_LIMITS.shortestHubSecret) return undefined;
  if (latest?.secret !== secret) latest = new Keyring(secret);
  return latest;
}

export function requireKeyring(env: Env): Keyring {
  const keyring = findKeyring(env);
  if (keyring) return keyring;
  const wanted = `SIGNALBOX_SECRET, of at least ${ACCESS_LIMITS.shortestHubSecret} random characters`;
  throw new Refusal("UNAUTHORIZED", `Nobody can log in, because this hub lacks ${wanted}. "npm run deploy" sets it.`);
}
