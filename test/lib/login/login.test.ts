import { argon2Sync, createHash } from "node:crypto";
import { build } from "esbuild";
import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { deriveSecret, join, prove, publicKeyOf } from "../../../lib/login/index.ts";
import { renewing } from "../../../lib/login/renewal.ts";
import { derivePublicKey, verifyLoginProof, verifyZkp } from "../../../lib/zkp/index.ts";
import { usualKdf } from "../../../schema/login.ts";
import { ROOT } from "../../support/hub.ts";

const secrets = fc.string().map((seed) => createHash("sha256").update(seed).digest());
const texts = fc.string({ unit: "grapheme" });

describe("a proof", () => {
  it("is accepted by the WASM verifier for its own hub and challenge alone", async () => {
    const property = fc.property(secrets, fc.webUrl(), texts, (secret, origin, challenge) => {
      const [key, proof] = [derivePublicKey(secret), Buffer.from(prove(secret, origin, challenge), "hex")];
      expect(publicKeyOf(secret)).toBe(key.toString("hex"));
      expect(verifyLoginProof(proof, key, origin, challenge)).toBe(true);
      expect(verifyLoginProof(proof, key, `${origin}x`, challenge)).toBe(false);
      expect(verifyLoginProof(proof, key, origin, `${challenge}x`)).toBe(false);
      expect(verifyZkp(proof, key)).toBe(false);
    });
    await fc.assert(property, { numRuns: 40 });
  });

  it("needs a secret of 32 bytes that is not zero", () => {
    expect(() => prove(new Uint8Array(32), "https://hub.example", "c")).toThrow(/0 modulo/);
    expect(() => publicKeyOf(new Uint8Array(31))).toThrow(/32 bytes/);
  });
});

describe("a passphrase", () => {
  const kdf = usualKdf("0123456789abcdef".repeat(2));

  // Node has Argon2 from version 24 on.
  it.runIf(argon2Sync)("gives the secret that OpenSSL's Argon2id gives, however its accents were typed", async () => {
    const costs = { memory: kdf.memory_kib, passes: kdf.iterations, parallelism: kdf.parallelism, tagLength: 32 };
    const expected = argon2Sync("argon2id", {
      message: "caf\u00e9 au lait",
      nonce: Buffer.from(kdf.salt, "hex"),
      ...costs,
    });
    expect(Buffer.from(await deriveSecret("cafe\u0301 au lait", kdf))).toEqual(expected);
  });

  it("is not derived at costs that would expose it or hang the client", async () => {
    for (const odd of [
      { memory_kib: 8 },
      { iterations: 1 },
      { memory_kib: 2 ** 30 },
      { iterations: undefined },
      { algorithm: "md5" },
    ]) {
      await expect(deriveSecret("caf\u00e9 au lait", { ...kdf, ...odd })).rejects.toThrow(/Argon2id/);
    }
  });

  it("is refused if it is short, before any request", async () => {
    await expect(join({ url: "", invite: "i", name: "ada", passphrase: "elevenchars" })).rejects.toThrow(
      /12 characters/,
    );
  });
});

describe("a renewing token", () => {
  it("shares one renewal between callers, and tries again after a failure", async () => {
    let count = 0;
    const source = renewing(async () => {
      if (++count === 2) throw new Error("away");
      return { token: `token-${count}`, renewAt: Number.POSITIVE_INFINITY };
    });
    expect(await Promise.all([source(), source(), source({ renew: true })])).toEqual(Array(3).fill("token-1"));
    await expect(source({ renew: true })).rejects.toThrow("away");
    expect(await Promise.all([source({ renew: true }), source()])).toEqual(["token-3", "token-3"]);
  });
});

describe("what gets loaded", () => {
  /** The packages that an entry needs before any `import()`. */
  async function packagesOf(entry, platform) {
    const options = { bundle: true, write: false, metafile: true, splitting: true, format: "esm", outdir: "unwritten" };
    const { inputs } = (await build({ ...options, entryPoints: [entry], platform, absWorkingDir: ROOT })).metafile;
    const files = new Set([entry]);
    for (const file of files) {
      for (const { path, kind } of inputs[file]?.imports ?? []) if (kind !== "dynamic-import") files.add(path);
    }
    return [
      ...new Set([...files].flatMap((file) => /node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(file)?.[1] ?? [])),
    ].sort();
  }

  it("is only noble for logging in from a browser, and none of it for a client or a saved token", async () => {
    expect(await packagesOf("lib/login/index.ts", "browser")).toEqual(["@noble/curves", "@noble/hashes"]);
    for (const entry of ["lib/client/index.ts", "cli/login/profile.ts"]) {
      expect((await packagesOf(entry, "node")).join()).not.toMatch(/noble|zod/);
    }
  });
});
