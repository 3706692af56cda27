import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import {
  createLocalJWKSet,
  decodeJwt,
  decodeProtectedHeader,
  generateKeyPair,
  jwtVerify,
  SignJWT,
  UnsecuredJWT,
} from "jose";
import { describe, expect, it, vi } from "vitest";
import { networkOf } from "../../functions/edge/addresses.ts";
import { requireKeyring } from "../../functions/edge/login/keyring.ts";
import { signSession } from "../../functions/edge/login/session-token.ts";
import {
  changeKey,
  createSecret,
  join,
  logIn,
  prove,
  publicKeyOf,
  tokenSource,
  unlock,
} from "../../lib/login/index.ts";
import { generateMockProof } from "../../lib/zkp/index.ts";
import { ACCESS_LIMITS, keyChangeScope, usualKdf } from "../../schema/login.ts";
import { ask, bindings, firstInvite, operator, send, url, useClosedHub, using, workspaceOf } from "./support/closed.ts";
import { advanceClock, rest } from "./support/hub.ts";

useClosedHub();

const challengeFor = async (name, workspace = "acme") =>
  (await ask("POST", "/auth/challenge", { workspace, name })).body;
const register = (invite, name, secret = createSecret(), more = {}) =>
  ask("POST", "/auth/register", { invite, name, public_key: publicKeyOf(secret), ...more });
const statuses = (answers) => answers.map(({ status }) => status).sort();

async function attempt(name, secret, { from = "192.0.2.1", device = undefined } = {}) {
  const { challenge } = await challengeFor(name);
  const proof = prove(secret, url, challenge);
  return ask("POST", "/auth/login", { challenge, proof, device }, { "cf-connecting-ip": from });
}

async function failOften(name, options?) {
  for (let count = 0; count < ACCESS_LIMITS.failedLogins; count++) {
    expect((await attempt(name, createSecret(), options)).status).toBe(401);
  }
}

describe("a proof", () => {
  it("works once, even when twenty requests race with it", async () => {
    const { account } = await workspaceOf("acme");
    const { challenge } = await challengeFor("olga");
    const race = Array.from({ length: 20 }, () =>
      ask("POST", "/auth/login", { challenge, proof: prove(account.secret, url, challenge) }),
    );
    expect(statuses(await Promise.all(race))).toEqual([200, ...Array(19).fill(401)]);
  });

  it("stays spent after a logout", async () => {
    const { account } = await workspaceOf("acme");
    const { challenge } = await challengeFor("olga");
    const login = { challenge, proof: prove(account.secret, url, challenge) };
    await using((await ask("POST", "/auth/login", login)).body.token).call("identities.logout");
    expect((await ask("POST", "/auth/login", login)).status).toBe(401);
  });

  it("fails for another hub, another challenge or another key, and in the original's format", async () => {
    const { account } = await workspaceOf("acme");
    const [{ challenge }, other] = [await challengeFor("olga"), await challengeFor("olga")];
    const wrong = [
      prove(account.secret, "https://other.example", challenge),
      prove(account.secret, url, other.challenge),
      prove(createSecret(), url, challenge),
      generateMockProof(account.secret).toHex(),
      "00".repeat(64),
    ];
    for (const proof of wrong) expect((await ask("POST", "/auth/login", { challenge, proof })).status).toBe(401);
    const proof = prove(account.secret, url, challenge);
    expect((await ask("POST", "/auth/login", { challenge, proof })).status).toBe(200);
  });

  it("works for a minute", async () => {
    const { account } = await workspaceOf("acme");
    const answer = ({ challenge }) =>
      ask("POST", "/auth/login", { challenge, proof: prove(account.secret, url, challenge) });
    const [first, second] = [await challengeFor("olga"), await challengeFor("olga")];
    advanceClock({ seconds: 45 });
    expect((await answer(first)).status).toBe(200);
    advanceClock({ seconds: 16 });
    expect((await answer(second)).body.error).toMatch(/challenge has expired/);
  });

  it("fails for a challenge that was changed", async () => {
    const { account } = await workspaceOf("acme");
    const [body, seal] = (await challengeFor("olga")).challenge.split(".");
    const [, otherSeal] = (await challengeFor("nobody")).challenge.split(".");
    for (const challenge of [`${body}.${otherSeal}`, body, `${body}.${seal}.`, `${body}=.${seal}`, ""]) {
      const proof = prove(account.secret, url, challenge);
      expect((await ask("POST", "/auth/login", { challenge, proof })).status).toBe(401);
    }
  });

  it("never logs in an unknown name, whatever the key", async () => {
    await workspaceOf("acme");
    const one = Uint8Array.from({ length: 32 }, (_, at) => (at === 0 ? 1 : 0));
    expect((await attempt("nobody", one)).status).toBe(401);
  });
});

describe("an unknown name", () => {
  it("gets a challenge like a key file's or a passphrase's, with a salt that outlives the hub's secret", async () => {
    const owner = await workspaceOf("acme");
    await register(await owner.invite(), "pass", createSecret(), { kdf: usualKdf("ab".repeat(16)) });
    const all = () => Promise.all([["olga"], ["pass"], ["none"], ["olga", "gone"]].map((who) => challengeFor(...who)));
    const first = await all();
    for (const { challenge, kdf, ...rest } of first) {
      expect([challenge.length, kdf, rest]).toEqual([first[0].challenge.length, usualKdf(kdf.salt), {}]);
      expect(kdf.salt).toMatch(/^[0-9a-f]{32}$/);
    }
    expect(new Set(first.map(({ kdf }) => kdf.salt)).size).toBe(4);
    bindings.SIGNALBOX_SECRET = "t".repeat(32);
    expect((await all()).map(({ kdf }) => kdf)).toEqual(first.map(({ kdf }) => kdf));
  });

  it("is refused and limited in the same words as a known one", async () => {
    await workspaceOf("acme");
    const story = async (name) => {
      const answers = [];
      for (let count = 0; count <= ACCESS_LIMITS.failedLogins; count++)
        answers.push(await attempt(name, createSecret()));
      return answers.map(({ status, body }) => [status, body.error.replace(/\d+ s/, "")]);
    };
    expect(await story("none")).toEqual(await story("olga"));
  });
});

describe("failed logins", () => {
  async function person() {
    const secret = createSecret();
    const { body } = await register(await firstInvite("acme"), "pat", secret, { kdf: usualKdf("ab".repeat(16)) });
    return { secret, device: body.device };
  }

  it("stop the guessing of a passphrase from that address for five minutes, be the next guess right or wrong", async () => {
    const { secret } = await person();
    await failOften("pat");
    for (const guess of [createSecret(), secret]) {
      const { status, headers } = await attempt("pat", guess);
      expect([status, Number(headers.get("retry-after")) > 0]).toEqual([429, true]);
    }
    advanceClock({ seconds: ACCESS_LIMITS.failureSeconds });
    expect((await attempt("pat", secret)).status).toBe(200);
  });

  it("are counted exactly when they come together", async () => {
    await person();
    const answers = await Promise.all(Array.from({ length: 30 }, () => attempt("pat", createSecret())));
    expect(statuses(answers)).toEqual([...Array(10).fill(401), ...Array(20).fill(429)]);
  });

  it("do not keep the person out from another address, or from a device that has logged in before", async () => {
    const { secret, device } = await person();
    await failOften("pat", { device: "made up" });
    expect((await attempt("pat", secret, { from: "192.0.2.2" })).status).toBe(200);
    expect((await attempt("pat", secret, { device })).status).toBe(200);
  });

  it("never keep a key file out, even from the same address", async () => {
    const { account } = await workspaceOf("acme");
    await failOften("olga");
    expect((await attempt("olga", createSecret())).status).toBe(429);
    expect((await attempt("olga", account.secret)).status).toBe(200);
  });

  it("do not include those that succeed", async () => {
    const { secret } = await person();
    for (let count = 0; count < 12; count++) expect((await attempt("pat", secret)).status).toBe(200);
  });

  it("count an IPv6 network as one address", () => {
    const of = (address) => networkOf(new Request(url, { headers: { "cf-connecting-ip": address } }), {});
    expect(of("2001:db8::1")).toBe(of("2001:0db8:0:0:ffff:1:2:3"));
    expect(of("2001:db8::1")).not.toBe(of("2001:db8:0:1::1"));
    expect(of("::ffff:192.0.2.1")).not.toBe(of("::ffff:192.0.2.2"));
  });
});

describe("changing a key", () => {
  it("ends the old key with its logins and sockets, and keeps the identity and its long-lived tokens", async () => {
    const owner = await workspaceOf("acme");
    const [{ token }, socket] = [await owner.call("tokens.create", { name: "ci" }), await owner.connect()];
    await changeKey(owner.account, { passphrase: "correct horse battery" });
    expect((await socket.closed).code).toBe(4401);
    await expect(owner.call("identities.me")).rejects.toMatchObject({ status: 401 });
    await expect(logIn(owner.account)).rejects.toMatchObject({ status: 401 });
    const account = await unlock({ url, workspace: "acme", name: "olga", passphrase: "correct horse battery" });
    expect(decodeJwt((await logIn(account)).token).sub).toBe(decodeJwt(owner.token).sub);
    expect(await using(token).call("identities.me")).toMatchObject({ name: "olga" });
  });

  it("takes a proof for that very key: neither a login's proof nor a token will do", async () => {
    const { account, ask: askWithToken } = await workspaceOf("acme");
    const [ours, theirs] = [createSecret(), createSecret()].map((secret) => ({ public_key: publicKeyOf(secret) }));
    const { challenge } = await challengeFor("olga");
    for (const scope of [url, keyChangeScope(url, ours)]) {
      const proof = prove(account.secret, scope, challenge);
      expect((await askWithToken("POST", "/auth/change-key", { challenge, proof, ...theirs })).status).toBe(401);
    }
    await logIn(account);
  });
});

describe("registering", () => {
  it("spends no invite at an address where no login could work", async () => {
    const request = { invite: await firstInvite("acme"), name: "ada", secret: createSecret() };
    bindings.SIGNALBOX_PUBLIC_URL = "https://public.example";
    await expect(join({ url, ...request })).rejects.toThrow(/only at https:\/\/public.example, and you dialled/);
    await logIn(await join({ url: "https://public.example", ...request }));
  });

  it("lets one in, of ten who race for an invite", async () => {
    const invite = await firstInvite("acme");
    const answers = await Promise.all(Array.from({ length: 10 }, (_, at) => register(invite, `racer-${at}`)));
    expect(statuses(answers)).toEqual([201, ...Array(9).fill(401)]);
    expect((await operator.ask("GET", "/admin/workspaces")).body).toMatchObject([{ name: "acme", identities: 1 }]);
  });

  it("can be repeated with the same key after a lost answer, and with no other", async () => {
    const [invite, secret] = [await firstInvite("acme"), createSecret()];
    const first = await register(invite, "ada", secret);
    expect((await register(invite, "ada", secret)).body).toEqual(first.body);
    expect((await register(invite, "ada")).status).toBe(401);
  });

  it("spends no invite on a name that is taken, in whatever case, or on a bad key", async () => {
    const invite = await (await workspaceOf("acme")).invite();
    expect((await register(invite, "OLGA")).status).toBe(409);
    for (const public_key of ["00".repeat(32), "ff".repeat(32), "1z".repeat(32), "ab"]) {
      expect((await ask("POST", "/auth/register", { invite, name: "ada", public_key })).body.error).toMatch(
        /public_key/,
      );
    }
    const cheap = { ...usualKdf("ab".repeat(16)), memory_kib: 8 };
    expect((await register(invite, "ada", createSecret(), { kdf: cheap })).status).toBe(422);
    expect((await register(invite, "ada")).body).toMatchObject({ name: "ada", role: "member", workspace: "acme" });
  });

  it("takes a body up to its limit, and says what is wrong with any other", async () => {
    const post = async (body) => (await send("/auth/challenge", { method: "POST", body })).status;
    const padded = (size) => '{"workspace":"acme","name":"olga"}'.padEnd(size);
    expect(await post(padded(ACCESS_LIMITS.bodyBytes))).toBe(200);
    expect(await post(padded(ACCESS_LIMITS.bodyBytes + 1))).toBe(413);
    expect([await post("null"), await post("{"), await post("{}")]).toEqual([422, 400, 422]);
  });
});

describe("a login's token", () => {
  const keys = async () => createLocalJWKSet((await ask("GET", "/.well-known/jwks.json")).body);
  const verify = async (token, options = {}) =>
    (await jwtVerify(token, await keys(), { currentDate: new Date(Date.now()), ...options })).payload;
  const statusWith = async (token) => (await using(token).ask("GET", "/api/whoami")).status;

  it("is an EdDSA JWT that the published keys verify, which have no private part", async () => {
    const { token } = await workspaceOf("acme");
    const claims = await verify(token, { issuer: url, audience: "signalbox", algorithms: ["EdDSA"] });
    expect(claims).toMatchObject({ name: "olga", role: "owner", workspace: "acme", exp: claims.iat + 900 });
    for (const key of (await ask("GET", "/.well-known/jwks.json")).body.keys) expect(key).not.toHaveProperty("d");
  });

  it("lasts 15 minutes, and a client's source renews it in time", async () => {
    const { account } = await workspaceOf("acme");
    const source = tokenSource(account);
    const [first, same] = await Promise.all([source(), source()]);
    advanceClock({ minutes: 12 });
    expect([same, await source()]).toEqual([first, first]);
    advanceClock({ minutes: 2 });
    const second = await source();
    expect(await statusWith(first)).toBe(200);
    advanceClock({ minutes: 1 });
    expect([await statusWith(first), await statusWith(second)]).toEqual([401, 200]);
  });

  it("is signed with a new key each day, which was published the day before", async () => {
    advanceClock({ seconds: 86_400 - ((Date.now() / 1000) % 86_400) + 86_400 - 120 });
    const { account } = await workspaceOf("acme");
    const [before, cached] = [(await logIn(account)).token, await keys()];
    advanceClock({ minutes: 3 });
    const after = (await logIn(account)).token;
    expect(decodeProtectedHeader(after).kid).not.toBe(decodeProtectedHeader(before).kid);
    await jwtVerify(after, cached);
    await verify(before);
    expect(await statusWith(before)).toBe(200);
    advanceClock({ days: 1 });
    await expect(verify(before)).rejects.toMatchObject({ code: "ERR_JWKS_NO_MATCHING_KEY" });
  });

  it("ends with the hub's secret, while clients log in again and long-lived tokens go on", async () => {
    const owner = await workspaceOf("acme");
    const client = using(tokenSource(owner.account));
    const { token } = await client.call("tokens.create", { name: "editor" });
    expect(await statusWith(owner.token)).toBe(200);
    bindings.SIGNALBOX_SECRET = "t".repeat(32);
    expect([await statusWith(owner.token), await statusWith(token)]).toEqual([401, 200]);
    expect(await client.call("identities.me")).toMatchObject({ name: "olga" });
  });

  it("opens nothing at the hub when it is for another service", async () => {
    const { token } = await logIn((await workspaceOf("acme")).account, { audience: "wiki" });
    expect(await verify(token, { audience: "wiki" })).toMatchObject({ name: "olga" });
    expect(await statusWith(token)).toBe(401);
  });

  it("cannot be made without a login, even with the hub's own signing key", async () => {
    const owner = await workspaceOf("acme");
    const claims = decodeJwt(owner.token);
    const { kid } = decodeProtectedHeader(owner.token);
    const { privateKey } = await generateKeyPair("EdDSA");
    const forWiki = decodeJwt((await logIn(owner.account, { audience: "wiki" })).token);
    const made = [
      new UnsecuredJWT(claims).encode(),
      await new SignJWT(claims).setProtectedHeader({ alg: "EdDSA", kid }).sign(privateKey),
      await new SignJWT(claims).setProtectedHeader({ alg: "HS256", kid }).sign(createSecret()),
      await signSession(requireKeyring(bindings), { ...claims, jti: "0".repeat(32) }),
      await signSession(requireKeyring(bindings), { ...forWiki, aud: "signalbox" }),
      `sbt_${claims.workspace_id}_${"0".repeat(48)}`,
      `sbt_${"0".repeat(64)}_${"0".repeat(48)}`,
    ];
    for (const token of made) expect(await statusWith(token)).toBe(401);
  });

  it("is not taken from the URL", async () => {
    const { token } = await workspaceOf("acme");
    expect((await ask("GET", `/api/agents?token=${token}&access_token=${token}`)).status).toBe(401);
  });
});

describe("what the hub stores", () => {
  it("holds no secret, token or invite, in D1 or in the workspace", async () => {
    const owner = await workspaceOf("acme");
    const { token } = await owner.call("tokens.create", { name: "editor" });
    const { jti, workspace_id } = decodeJwt(owner.token);
    const secrets = [
      owner.account.secret.toHex(),
      await owner.invite(),
      token.slice(-48),
      jti,
      bindings.SIGNALBOX_SECRET,
    ];
    const tables = "select name from sqlite_master where type = 'table' and substr(name, 1, 4) != '_cf_'";
    const dump = async (rowsOf) =>
      JSON.stringify(await Promise.all((await rowsOf(tables)).map(({ name }) => rowsOf(`select * from "${name}"`))));
    const directory = await dump(async (query) => (await env.DIRECTORY.prepare(query).all()).results);
    const workspace = await runInDurableObject(
      env.WORKSPACES.get(env.WORKSPACES.idFromString(workspace_id)),
      (_, state) => dump((query) => state.storage.sql.exec(query).toArray()),
    );
    expect(directory).toContain(publicKeyOf(owner.account.secret));
    expect(workspace).toContain("editor");
    for (const secret of secrets) expect(directory + workspace).not.toContain(secret);
  });

  it("is not asked of D1 by a send, a read or a CAS", async () => {
    const owner = await workspaceOf("acme");
    const { token } = await owner.call("tokens.create", { name: "editor" });
    const { token: unseen } = await logIn(owner.account);
    const queries = vi.spyOn(Object.getPrototypeOf(env.DIRECTORY), "prepare");
    for (const { call } of [using(token), using(unseen)]) {
      await call("agents.register", { name: "ada" });
      await call("channels.create", { channel: "work" });
      await call("messages.send", { channel: "work", content: "hello" });
      await call("messages.inbox");
      await call("state.cas", { key: "turn", value: "ada" });
    }
    expect(queries).not.toHaveBeenCalled();
    await owner.call("invites.list");
    expect(queries).toHaveBeenCalled();
  });
});

describe("the open local hub", () => {
  it("needs no login, and says so to one who tries", async () => {
    expect((await rest("GET", "/api/whoami")).body).toMatchObject({ via: "open", role: "owner", name: null });
    for (const list of ["identities", "invites", "tokens"])
      expect((await rest("GET", `/api/${list}`)).body).toEqual([]);
    for (const path of ["/auth/challenge", "/admin/workspaces", "/api/invites", "/api/tokens", "/api/logout"]) {
      expect((await rest("POST", path, { workspace: "acme", name: "olga" })).body.error).toMatch(/hub is open/);
    }
  });
});
