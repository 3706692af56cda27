import { env } from "cloudflare:workers";
import { base64url } from "jose";
import { describe, expect, it } from "vitest";
import { ask, bindings, send, url, useClosedHub, using, workspaceOf } from "./support/closed.ts";
import { advanceClock, request } from "./support/hub.ts";

useClosedHub();

const CALLBACK = "https://client.example/callback";
const VERIFIER = "v".repeat(43);
const JSON_TYPE = { "content-type": "application/json" };

const register = (more = {}, headers = {}) => {
  const client = { client_name: "Chat", redirect_uris: [CALLBACK], token_endpoint_auth_method: "none", ...more };
  return ask("POST", "/oauth/register", client, { ...JSON_TYPE, ...headers });
};

async function queryFor(client_id, changes = {}) {
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(VERIFIER));
  const pkce = { code_challenge: base64url.encode(new Uint8Array(digest)), code_challenge_method: "S256" };
  const fields = {
    response_type: "code",
    client_id,
    redirect_uri: CALLBACK,
    resource: `${url}/mcp`,
    ...pkce,
    ...changes,
  };
  return `?${new URLSearchParams(Object.entries(fields).filter(([, value]) => value))}`;
}

async function exchange(fields) {
  const response = await send("/oauth/token", { method: "POST", body: new URLSearchParams(fields) });
  return { status: response.status, ...(await response.json()) };
}

/** Gives the request with which the client gets its tokens. */
async function approved(person, role = "member", client_id = undefined) {
  client_id ??= (await register()).body.client_id;
  const { body } = await person.ask("POST", "/oauth/approve", { query: await queryFor(client_id), role });
  const code = new URL(body.redirect_url).searchParams.get("code");
  return { grant_type: "authorization_code", client_id, code, code_verifier: VERIFIER, redirect_uri: CALLBACK };
}

async function connected(...approval) {
  const grant = await approved(...approval);
  const tokens = await exchange(grant);
  const refresh = () =>
    exchange({ grant_type: "refresh_token", client_id: grant.client_id, refresh_token: tokens.refresh_token });
  return { ...using(tokens.access_token), grant, tokens, refresh };
}

const opensMcp = async (client) => (await client.tool("comm_register", { name: "chat" })).includes("online");

describe("a client's request", () => {
  it("is led from a 401 to the hub's own endpoints", async () => {
    const { headers } = await ask("POST", "/mcp", {});
    const [, metadata] = /^Bearer resource_metadata="(.*)"$/.exec(headers.get("www-authenticate"));
    expect((await ask("GET", metadata)).body).toMatchObject({ resource: `${url}/mcp`, authorization_servers: [url] });
    expect((await ask("GET", "/.well-known/oauth-authorization-server")).body).toMatchObject({
      issuer: url,
      authorization_endpoint: `${url}/authorize`,
      code_challenge_methods_supported: ["S256"],
    });
    expect((await send("/authorize")).headers.get("content-security-policy")).toContain("frame-ancestors 'none'");
  });

  it("finds no OAuth on an open hub, or on one with plain HTTP", async () => {
    bindings.SIGNALBOX_PUBLIC_URL = "http://192.168.1.20:3421";
    for (const path of [
      "/authorize",
      "/.well-known/oauth-authorization-server",
      "/.well-known/oauth-protected-resource/mcp",
    ])
      expect([(await request(path)).status, (await send(path)).status], path).toEqual([404, 404]);
  });

  it("is refused, and not redirected, without S256 or with another redirect URI, resource or client", async () => {
    const owner = await workspaceOf("acme");
    const faults = [
      { code_challenge: "", code_challenge_method: "" },
      { code_challenge_method: "plain" },
      { redirect_uri: `${CALLBACK}/more` },
      { redirect_uri: "https://client.example.other.example/callback" },
      { resource: "https://other.example/mcp" },
      { response_type: "token" },
      { client_id: "unknown" },
    ];
    for (const token_endpoint_auth_method of ["none", "client_secret_post"]) {
      const { client_id } = (await register({ token_endpoint_auth_method })).body;
      for (const fault of faults) {
        const { status, body } = await owner.ask("POST", "/oauth/approve", {
          query: await queryFor(client_id, fault),
          role: "member",
        });
        expect([status, body.redirect_url], JSON.stringify(fault)).toEqual([400, undefined]);
      }
    }
    expect(await owner.call("tokens.list")).toEqual([]);
    for (const uri of ["javascript:alert(1)", "data:text/html,x", "http://client.example/callback", `${CALLBACK}#x`])
      expect((await register({ redirect_uris: [uri] })).status, uri).toBe(400);
  });

  it("is limited in size, and in how many clients one address registers", async () => {
    expect((await register({ client_name: "x".repeat(20_000) })).status).toBe(413);
    await Promise.all(Array.from({ length: 29 }, () => register()));
    expect([(await register()).status, (await register({}, { "cf-connecting-ip": "192.0.2.2" })).status]).toEqual([
      429, 201,
    ]);
  });
});

describe("an approval", () => {
  it("takes a login, and gives no role above the person's, now or later", async () => {
    const owner = await workspaceOf("acme");
    const mia = await owner.add("mia");
    const query = await queryFor((await register()).body.client_id);
    const byToken = using((await mia.call("tokens.create", { name: "ci" })).token);
    expect((await mia.ask("POST", "/oauth/approve", { query, role: "owner" })).status).toBe(403);
    expect((await byToken.ask("POST", "/oauth/approve", { query, role: "observer" })).status).toBe(403);
    expect(await (await connected(owner, "observer")).tool("comm_register", { name: "chat" })).toContain(
      "needs the role member",
    );
    const client = await connected(mia);
    expect(await opensMcp(client)).toBe(true);
    await owner.call("identities.set_role", { name: "mia", role: "observer" });
    expect(await client.tool("comm_register", { name: "chat" })).toContain("needs the role member");
  });

  it("gives a code that needs its verifier and its client, and works once, even in a race", async () => {
    const owner = await workspaceOf("acme");
    const grant = await approved(owner);
    const wrong = [
      { code_verifier: "w".repeat(43) },
      { code_verifier: "" },
      { client_id: (await register()).body.client_id },
    ];
    for (const fault of wrong) expect((await exchange({ ...grant, ...fault })).status).toBe(400);
    const race = await Promise.all(Array.from({ length: 8 }, () => exchange(grant)));
    expect(race.filter(({ access_token }) => access_token)).toHaveLength(1);

    const client = await connected(owner);
    expect((await exchange(client.grant)).error).toBe("invalid_grant");
    expect(await opensMcp(client)).toBe(false);
    const late = await approved(owner);
    advanceClock({ minutes: 11 });
    expect((await exchange(late)).error).toBe("invalid_grant");
  });

  it("replaces the person's earlier one for the same client", async () => {
    const owner = await workspaceOf("acme");
    const first = await connected(owner, "owner");
    const second = await connected(owner, "member", first.grant.client_id);
    expect([await opensMcp(first), await opensMcp(second)]).toEqual([false, true]);
    expect(await owner.call("tokens.list")).toMatchObject([{ name: "Chat (OAuth, client.example)", role: "member" }]);
  });
});

describe("a client's token", () => {
  it("opens /mcp alone, for an hour, and is stored nowhere", async () => {
    const client = await connected(await workspaceOf("acme"), "owner");
    expect(await opensMcp(client)).toBe(true);
    for (const path of ["/api/call/identities.me", "/api/tokens", "/oauth/approve"])
      expect((await client.ask("POST", path, {})).status, path).toBe(401);
    await expect(client.connect()).rejects.toMatchObject({ status: 401 });
    const stored = JSON.stringify((await env.DIRECTORY.prepare("select * from oauth_records").all()).results);
    for (const secret of [client.token, client.tokens.refresh_token, client.grant.code])
      expect(stored).not.toContain(secret.split(":")[2]);
    advanceClock({ minutes: 61 });
    expect([await opensMcp(client), await opensMcp(using((await client.refresh()).access_token))]).toEqual([
      false,
      true,
    ]);
  });

  it("ends at once, with its refresh token, when it or its person is revoked", async () => {
    const owner = await workspaceOf("acme");
    const clients = [await connected(owner), await connected(await owner.add("mia"))];
    await owner.call(
      "tokens.revoke",
      (await owner.call("tokens.list")).find(({ identity }) => identity === "olga"),
    );
    await owner.call("identities.revoke", { name: "mia" });
    for (const client of clients) {
      const { status, headers } = await client.ask("POST", "/mcp", {});
      expect([status, headers.get("www-authenticate")]).toEqual([401, expect.stringContaining("invalid_token")]);
      expect((await client.refresh()).error).toBe("invalid_grant");
    }
  });
});
