// The site's back end on Express. It shares no secret with the hub, and never sees a passphrase.
import { fileURLToPath } from "node:url";
import express from "express";
import { createRemoteJWKSet, errors, jwtVerify } from "jose";

const HUB = new URL(process.env.SIGNALBOX_URL ?? "http://127.0.0.1:3421").origin;
const APP = "notes";
const PORT = Number(process.env.PORT ?? 8080);

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const keys = createRemoteJWKSet(new URL("/.well-known/jwks.json", HUB));

/** The user whose token this is, or nothing. */
async function userOf(token = "") {
  try {
    const { payload } = await jwtVerify(token, keys, { issuer: HUB, audience: APP, algorithms: ["EdDSA"] });
    return { id: payload.sub, name: payload.name };
  } catch (error) {
    if (error instanceof errors.JOSEError) return undefined;
    throw error;
  }
}

const visitor = (request) => userOf(/(?:^|; )token=([^;]+)/.exec(request.headers.cookie ?? "")?.[1]);

const site = express();

site.get("/config.json", (_request, response) => response.json({ url: HUB, app: APP }));

// The token comes in a header that no other site's form can send, so nobody can log a visitor in as someone else.
site.post("/session", async (request, response) => {
  const token = request.headers.authorization?.replace(/^Bearer /, "");
  if (!(await userOf(token))) return response.sendStatus(401);
  response.cookie("token", token, { httpOnly: true, sameSite: "lax", secure: request.secure }).sendStatus(204);
});

site.delete("/session", (_request, response) => response.clearCookie("token").sendStatus(204));

site.get("/me", async (request, response) => {
  const user = await visitor(request);
  return user ? response.json(user) : response.sendStatus(401);
});

site.get("/account", async (request, response) => {
  if (!(await visitor(request))) return response.redirect("/");
  response.set("cache-control", "no-store").sendFile("account.html", { root: here("private") });
});

site.use(express.static(here("public")));

site.listen(PORT, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`http://localhost:${PORT}`);
});
