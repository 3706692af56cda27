import { env } from "cloudflare:workers";
import { createLocalJWKSet, decodeJwt, jwtVerify } from "jose";
import { describe, expect, it, vi } from "vitest";
import { appLogin, createSecret, logIn, prove, publicKeyOf } from "../../lib/login/index.ts";
import { secretOfCode } from "../../lib/login/recovery-code.ts";
import { ACCESS_LIMITS, appScope, MAX_APP_FAILURES, MAX_SIGN_UPS, usualKdf } from "../../schema/login.ts";
import { ask, bindings, send, url, useClosedHub, using, workspaceOf } from "./support/closed.ts";
import { advanceClock, call, request } from "./support/hub.ts";

useClosedHub();

const SITE = "https://shop.example";
const PASSPHRASE = "correct horse battery";
const kdf = usualKdf("ab".repeat(16));
const statuses = (answers) => answers.map(({ status }) => status).sort();
const times = (count, work) => Promise.all(Array.from({ length: count }, (_, at) => work(at)));

async function shop(settings = { open: true }) {
  const owner = await workspaceOf("acme");
  await owner.call("apps.create", { name: "shop", origins: [SITE], ...settings });
  return owner;
}

// Most tests speak the protocol with random keys, which spares them Argon2id.
const post = (step, body, { app = "shop", from = "192.0.2.1" } = {}) =>
  ask("POST", `/auth/apps/${app}/${step}`, body, { "cf-connecting-ip": from });

async function answerFor(action, name, secret, { app = "shop", keys = undefined, ...more } = {}) {
  const { challenge } = (await post("challenge", { name }, { app })).body;
  return { challenge, proof: prove(secret, appScope(url, app, action, keys), challenge), ...keys, ...more };
}

const attempt = async (action, name, secret, options = {}) =>
  post(action, await answerFor(action, name, secret, options), options);

function newKeys() {
  const [secret, code] = [createSecret(), createSecret()];
  return { secret, code, keys: { public_key: publicKeyOf(secret), kdf, recovery_key: publicKeyOf(code) } };
}

async function signUp(name, options = {}, { secret, code, keys } = newKeys()) {
  const { status, body } = await attempt("sign-up", name, secret, { keys, ...options });
  return { status, secret, code, keys, ...body };
}

describe("appLogin", () => {
  it("signs up by email, logs in, changes a passphrase and recovers, and the sub never changes", async () => {
    await shop();
    const login = appLogin({ url, app: "shop" });
    const name = "Ada@Example.com ";
    const first = await login.signUp({ name, passphrase: PASSPHRASE });
    const keys = createLocalJWKSet((await ask("GET", "/.well-known/jwks.json")).body);
    const { payload } = await jwtVerify(first.token, keys, { issuer: url, audience: "shop" });
    expect(Object.keys(payload).sort()).toEqual(["app", "aud", "exp", "iat", "iss", "jti", "name", "sub"]);
    expect(payload.name).toBe("ada@example.com");

    const changed = await login.changePassphrase({
      name,
      passphrase: PASSPHRASE,
      newPassphrase: "a second passphrase",
    });
    await expect(login.logIn({ name, passphrase: PASSPHRASE })).rejects.toMatchObject({ status: 401 });
    const asCopied = first.recoveryCode.toLowerCase().replaceAll("-", " ").replaceAll("0", "o");
    const recovered = await login.recover({ name, recoveryCode: asCopied, newPassphrase: "a third passphrase" });
    const again = login.recover({ name, recoveryCode: first.recoveryCode, newPassphrase: PASSPHRASE });
    await expect(again).rejects.toMatchObject({ status: 401 });
    const last = await login.logIn({ name: "ada@example.com", passphrase: "a third passphrase" });
    expect([changed, recovered, last].map(({ token }) => decodeJwt(token).sub)).toEqual(Array(3).fill(payload.sub));

    const stored = JSON.stringify((await env.DIRECTORY.prepare("select * from app_users").all()).results);
    const sent = JSON.stringify(vi.mocked(fetch).mock.calls);
    expect(stored).toContain(publicKeyOf(secretOfCode(recovered.recoveryCode)));
    for (const secret of ["horse", "third", recovered.recoveryCode, secretOfCode(recovered.recoveryCode).toHex()])
      expect(stored + sent).not.toContain(secret);
  });

  it("gives the recovery code even if the answer to the sign-up is lost", async () => {
    await shop();
    vi.mocked(fetch).mockImplementation(async (address, init) => {
      const response = await send(address, init);
      if (address.endsWith("/sign-up")) throw new TypeError("cut");
      return response;
    });
    const { recoveryCode } = await appLogin({ url, app: "shop" }).signUp({ name: "ada", passphrase: PASSPHRASE });
    expect((await attempt("recover", "ada", secretOfCode(recoveryCode), newKeys())).status).toBe(200);
  });

  it("says what is wrong with a short passphrase, a mistyped code, a bad name and an unknown app", async () => {
    await shop();
    const login = appLogin({ url, app: "shop" });
    await expect(login.signUp({ name: "ada", passphrase: "short" })).rejects.toThrow(/at least 12/);
    await expect(login.recover({ name: "ada", recoveryCode: "ABCD" })).rejects.toThrow(/has 28 letters/);
    for (const name of [" ", "a\u200bda", "a\nb", "x".repeat(255), undefined])
      await expect(login.logIn({ name, passphrase: PASSPHRASE })).rejects.toThrow(/^"name"/);
    await expect(appLogin({ url, app: "shoe" }).logIn({ name: "ada", passphrase: "" })).rejects.toThrow(
      /App not found/,
    );
  });
});

describe("a proof for an app", () => {
  it("holds for one hub, app, action and challenge, even where the key is the same", async () => {
    const owner = await shop();
    await owner.call("apps.create", { name: "blog", open: true });
    const same = newKeys();
    for (const app of ["shop", "blog"]) await signUp("ada", { app }, same);
    const { challenge } = (await post("challenge", { name: "ada" })).body;
    const scopes = [url, appScope(url, "blog", "login"), appScope("https://other.example", "shop", "login")];
    for (const scope of [...scopes, appScope(url, "shop", "recover")])
      expect((await post("login", { challenge, proof: prove(same.secret, scope, challenge) })).status).toBe(401);
    const atBlog = { challenge, proof: prove(same.secret, appScope(url, "blog", "login"), challenge) };
    expect((await post("login", atBlog, { app: "blog" })).body.error).toMatch(/not this hub's/);
    expect((await ask("POST", "/auth/login", { challenge, proof: prove(same.secret, url, challenge) })).status).toBe(
      401,
    );
    expect((await attempt("login", "ada", same.secret)).status).toBe(200);
  });

  it("works once, even in a race, and for a minute", async () => {
    await shop();
    const { secret } = await signUp("ada");
    const [answer, late] = await times(2, () => answerFor("login", "ada", secret));
    expect(statuses(await times(8, () => post("login", answer)))).toEqual([200, ...Array(7).fill(401)]);
    advanceClock({ seconds: 61 });
    expect((await post("login", late)).status).toBe(401);
  });

  it("covers the new keys, so that nobody on the way can put in their own", async () => {
    await shop();
    const { secret, code } = await signUp("ada");
    const [{ keys }, thief] = [newKeys(), newKeys().keys];
    const change = await answerFor("change-passphrase", "ada", secret, { keys: { public_key: keys.public_key, kdf } });
    const recovery = await answerFor("recover", "ada", code, { keys });
    for (const swap of [{ public_key: thief.public_key }, { kdf: usualKdf("cd".repeat(16)) }])
      expect((await post("change-passphrase", { ...change, ...swap })).status).toBe(401);
    expect((await post("recover", { ...recovery, recovery_key: thief.recovery_key })).status).toBe(401);
    expect((await post("change-passphrase", change)).status).toBe(200);
  });

  it("cannot be made from what is stored, or swapped between passphrase and code", async () => {
    await shop();
    const { secret, code, keys } = await signUp("ada");
    for (const stored of [keys.public_key, keys.recovery_key].map((hex) => Uint8Array.fromHex(hex))) {
      expect((await attempt("login", "ada", stored)).status).toBe(401);
      expect((await attempt("recover", "ada", stored, newKeys())).status).toBe(401);
      expect((await attempt("sign-up", "ada", stored, { keys })).status).toBe(401);
    }
    expect((await attempt("login", "ada", code)).status).toBe(401);
    expect((await attempt("recover", "ada", secret, newKeys())).status).toBe(401);
  });

  it("spends a recovery code once, when several race with it", async () => {
    await shop();
    const { code } = await signUp("ada");
    const answers = await times(6, () => attempt("recover", "ada", code, newKeys()));
    expect(statuses(answers)).toEqual([200, ...Array(5).fill(401)]);
  });
});

describe("a token for an app", () => {
  it("opens no door of the hub", async () => {
    await shop();
    const user = using((await signUp("olga")).token);
    for (const path of ["/api/whoami", "/api/identities", "/api/apps/shop/users", "/admin/workspaces"])
      expect((await user.ask("GET", path)).status, path).toBe(401);
    await expect(user.connect()).rejects.toMatchObject({ status: 401 });
    expect(await user.tool("comm_agents", {})).toContain("UNAUTHORIZED");
  });

  it("is given to no member, before or after the app is made", async () => {
    const owner = await shop();
    const { account } = await workspaceOf("other");
    await expect(logIn(account, { audience: "shop" })).rejects.toThrow(/is an app/);
    await logIn(account, { audience: "wiki" });
    await expect(owner.call("apps.create", { name: "wiki" })).rejects.toThrow(/holds a token for a service/);
    advanceClock({ minutes: 15 });
    await (await owner.logInAgain()).call("apps.create", { name: "wiki" });
    await expect(owner.call("apps.create", { name: "Signalbox" })).rejects.toThrow(/hub's own/);
  });

  it("is made without any Durable Object", async () => {
    await shop();
    Object.assign(bindings, { WORKSPACES: undefined, PATH_INDEXES: undefined });
    const { status, secret, code } = await signUp("ada");
    const later = [await attempt("login", "ada", secret), await attempt("recover", "ada", code, newKeys())];
    expect([status, ...statuses(later)]).toEqual([201, 200, 200]);
  });
});

describe("origins", () => {
  const challengeFrom = async (sendTo, origin, method = "POST") => {
    const init = { method, headers: { origin }, body: method === "POST" ? '{"name":"ada"}' : undefined };
    const { status, headers } = await sendTo("/auth/apps/shop/challenge", init);
    return [status, headers.get("access-control-allow-origin")];
  };

  it("are the app's own alone, from the moment that they change", async () => {
    const owner = await shop();
    await owner.call("apps.create", { name: "blog", origins: ["https://blog.example"] });
    expect(await challengeFrom(send, SITE)).toEqual([200, SITE]);
    expect(await challengeFrom(send, SITE, "OPTIONS")).toEqual([204, SITE]);
    for (const other of [
      "https://blog.example",
      `${SITE}.evil.example`,
      `${SITE}:8443`,
      "http://shop.example",
      "null",
      url,
    ])
      for (const method of ["POST", "OPTIONS"]) expect(await challengeFrom(send, other, method)).toEqual([403, null]);
    const refused = await send("/auth/apps/shop/login", { method: "POST", headers: { origin: SITE }, body: "{}" });
    expect([refused.status, refused.headers.get("access-control-allow-origin")]).toEqual([422, SITE]);
    await owner.call("apps.update", { app: "shop", origins: ["HTTPS://New.Example:443/"] });
    expect(await challengeFrom(send, SITE)).toEqual([403, null]);
    expect((await challengeFrom(send, "https://new.example"))[0]).toBe(200);
    for (const bad of ["*", "https://*.example", "shop.example", `${SITE}/login`, "null", "https://a:b@shop.example"])
      await expect(owner.call("apps.update", { app: "shop", origins: [bad] })).rejects.toThrow(/no path and no \*/);
  });

  it("open nothing else on a local hub", async () => {
    await shop();
    await call("apps.create", { name: "site", origins: [SITE] });
    const headers = { origin: SITE };
    const body = '{"name":"ada"}';
    expect((await request("/auth/apps/site/challenge", { method: "POST", headers, body })).status).toBe(200);
    const rebound = { ...headers, host: "shop.example" };
    expect((await request("/auth/apps/site/challenge", { method: "POST", headers: rebound, body })).status).toBe(403);
    const paths = [
      "/api/agents",
      "/api/apps",
      "/mcp",
      "/health",
      "/",
      "/auth/challenge",
      "/auth/apps/site/..%2F..%2Fapi/x",
    ];
    for (const path of paths)
      for (const method of ["GET", "POST", "OPTIONS"])
        expect((await request(path, { method, headers })).status, `${method} ${path}`).toBe(403);
    for (const path of ["/ws", "/auth/apps/site/challenge", "/login.js"])
      expect((await request(path, { headers: { ...headers, upgrade: "websocket" } })).webSocket, path).toBeNull();
  });
});

describe("rate limits", () => {
  const fail = (action, name, options = {}) => attempt(action, name, createSecret(), options);
  const { failedLogins } = ACCESS_LIMITS;

  it("stop the guessing of a passphrase, and lock out neither another address, a known device nor the code", async () => {
    await shop();
    const { secret, code, device } = await signUp("ada");
    const limited = [...Array(failedLogins).fill(401), 429, 429];
    for (const name of ["ada", "nobody"]) {
      expect(statuses(await times(failedLogins + 2, () => fail("login", name)))).toEqual(limited);
      expect(statuses(await times(failedLogins + 2, () => fail("recover", name, newKeys())))).toEqual(limited);
    }
    const { keys } = newKeys();
    expect((await attempt("login", "ada", secret)).status).toBe(429);
    expect((await attempt("change-passphrase", "ada", secret, { keys })).status).toBe(429);
    expect((await attempt("login", "ada", secret, { from: "192.0.2.2" })).status).toBe(200);
    expect((await attempt("login", "ada", secret, { device })).status).toBe(200);
    expect((await attempt("recover", "ada", code, { keys })).status).toBe(200);
  });

  it("give someone who knew the old passphrase no hold on the user's devices", async () => {
    await shop();
    const { code, device } = await signUp("ada");
    const next = newKeys();
    const { body } = await attempt("recover", "ada", code, next);
    await times(failedLogins, () => fail("login", "ada", { device }));
    expect((await attempt("login", "ada", next.secret, { device: body.device })).status).toBe(200);
  });

  it("stop one address from trying a passphrase on every name, and count no refused guess", async () => {
    await shop();
    const { secret, device } = await signUp("ada");
    await fail("login", "first");
    await fail("login", "second");
    const counts = async () => (await env.DIRECTORY.prepare("select * from login_failures").all()).results;
    await env.DIRECTORY.prepare("update login_failures set count = ? where count = 2").bind(MAX_APP_FAILURES).run();
    const before = await counts();
    expect(statuses([await fail("login", "third"), await attempt("login", "ada", secret)])).toEqual([429, 429]);
    expect(await counts()).toEqual(before);
    expect((await attempt("login", "ada", secret, { device })).status).toBe(200);
  });

  it("hold up sign-ups from one address for five minutes, but not one with an invite", async () => {
    const owner = await shop();
    const same = newKeys();
    const answers = await times(MAX_SIGN_UPS + 1, (at) => signUp(`user-${at}`, {}, same));
    expect(statuses(answers)).toEqual([...Array(MAX_SIGN_UPS).fill(201), 429]);
    const { invite } = await owner.call("apps.invite", { app: "shop" });
    expect(statuses([await signUp("far", { from: "192.0.2.2" }), await signUp("asked", { invite })])).toEqual([
      201, 201,
    ]);
    advanceClock({ minutes: 5 });
    expect((await signUp("late")).status).toBe(201);
  });
});

describe("an app that is not open", () => {
  it("takes each of its own invites once, and tells a stranger nothing of its names", async () => {
    const owner = await shop({ open: false });
    await owner.call("apps.create", { name: "blog" });
    const inviteTo = async (app) => (await owner.call("apps.invite", { app })).invite;
    const invite = await inviteTo("shop");
    const racers = await times(5, (at) => signUp(`racer-${at}`, { invite }));
    expect(statuses(racers)).toEqual([201, 401, 401, 401, 401]);
    const [{ name: taken }] = await owner.call("apps.users", { app: "shop" });
    for (const invite of [undefined, "sbi_made_up", await inviteTo("blog"), await owner.invite()]) {
      const [known, unknown] = [await signUp(taken, { invite }), await signUp("nobody", { invite })];
      expect([known.status, known.error]).toEqual([401, unknown.error]);
    }
    const salts = await times(4, async (at) => (await post("challenge", { name: `nobody-${at % 2}` })).body.kdf.salt);
    expect(new Set(salts).size).toBe(2);
    const second = await inviteTo("shop");
    expect((await signUp(taken.toUpperCase(), { invite: second })).status).toBe(409);
    expect((await signUp("ada", { invite: second })).status).toBe(201);
  });

  it("refuses an invite that was revoked, has expired, or whose maker is no longer an owner", async () => {
    const owner = await shop({ open: false });
    const leaving = await owner.add("leo", "owner");
    const [revoked, brief, orphan] = [
      await owner.call("apps.invite", { app: "shop" }),
      await owner.call("apps.invite", { app: "shop", ttl_seconds: 5 }),
      await leaving.call("apps.invite", { app: "shop" }),
    ];
    expect(await owner.call("apps.invites", { app: "shop" })).toHaveLength(3);
    expect(await owner.call("apps.revoke_invite", { app: "shop", id: revoked.id })).toEqual({ deleted: true });
    await owner.call("identities.revoke", { name: "leo" });
    advanceClock({ seconds: 6 });
    for (const { invite } of [revoked, brief, orphan]) expect((await signUp("ada", { invite })).status).toBe(401);
  });
});

describe("an owner", () => {
  it("lists, exports and removes users, and a name that is used again has a new sub", async () => {
    const owner = await shop();
    const [ada] = [await signUp("ada"), await signUp("cy"), await signUp("bob")];
    const names = async (page) => (await owner.call("apps.users", { app: "shop", ...page })).map(({ name }) => name);
    expect([await names({ limit: 2 }), await names({ after: "bob" })]).toEqual([["ada", "bob"], ["cy"]]);
    const { sub } = decodeJwt(ada.token);
    expect((await owner.call("apps.export", { app: "shop" }))[0]).toMatchObject({
      id: sub,
      public_key: ada.keys.public_key,
      kdf,
    });
    expect(await owner.call("apps.remove_user", { app: "shop", name: "ADA" })).toEqual({ deleted: true });
    expect((await attempt("login", "ada", ada.secret)).status).toBe(401);
    expect(decodeJwt((await signUp("ada")).token).sub).not.toBe(sub);
    expect(await owner.call("identities.list")).toHaveLength(1);
  });

  it("of another workspace can neither see, change nor take over an app, even a deleted one", async () => {
    const owner = await shop();
    await signUp("ada");
    const other = await workspaceOf("other");
    const input = { app: "shop", name: "ada", id: "1", open: false };
    for (const name of ["users", "export", "remove_user", "invite", "invites", "revoke_invite", "update"])
      await expect(other.call(`apps.${name}`, input)).rejects.toMatchObject({ status: 404 });
    expect([await other.call("apps.list"), (await other.call("apps.delete", input)).deleted]).toEqual([[], false]);
    for (const who of [owner, other]) await expect(who.call("apps.create", { name: "SHOP" })).rejects.toThrow(/taken/);
    expect(await owner.call("apps.delete", { app: "shop" })).toEqual({ deleted: true, more: false });
    expect((await post("challenge", { name: "ada" })).status).toBe(404);
    await expect(other.call("apps.create", { name: "shop" })).rejects.toThrow(/taken/);
    await owner.call("apps.create", { name: "shop" });
    expect(await owner.call("apps.users", { app: "shop" })).toEqual([]);
  });

  it("deletes a large app in slices, and a login reads no more rows for its size", async () => {
    const owner = await shop();
    const { secret } = await signUp("ada");
    const d1 = bindings.DIRECTORY;
    async function rowsReadByLogin() {
      const queries = [];
      const prepare = vi.spyOn(d1, "prepare").mockImplementation((sql) => {
        if (/^select/i.test(sql)) queries.push(sql);
        return env.DIRECTORY.prepare(sql);
      });
      expect((await attempt("login", "ada", secret)).status).toBe(200);
      prepare.mockRestore();
      const ofUsers = queries.filter((sql) => sql.includes("app_users"));
      const results = await env.DIRECTORY.batch(ofUsers.map((sql) => env.DIRECTORY.prepare(sql).bind("shop", "ada")));
      return results.map(({ meta }) => meta.rows_read);
    }
    const few = await rowsReadByLogin();
    await env.DIRECTORY.prepare(
      `with recursive n(i) as (select 1 union all select i + 1 from n where i < 12000)
       insert into app_users select app, 'user-' || i, i, public_key, kdf, recovery_key, 0 from n, app_users`,
    ).run();
    expect(few).toEqual([expect.any(Number), expect.any(Number)]);
    expect(await rowsReadByLogin()).toEqual(few);
    expect(await owner.call("apps.delete", { app: "shop" })).toEqual({ deleted: true, more: true });
    await expect(owner.call("apps.create", { name: "shop" })).rejects.toThrow(/still has users/);
    expect(await owner.call("apps.delete", { app: "shop" })).toEqual({ deleted: true, more: false });
  });
});
