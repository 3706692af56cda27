// A client whose hub is behind a page that is not the hub's, or over its quota.
import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { afterAll, expect, it, onTestFinished } from "vitest";
import { clientOf } from "../support/client.ts";
import { startHub, until } from "../support/hub.ts";

const hub = await startHub();
afterAll(hub.stop);

/** Passes sockets on to the hub, until `answer` is set. Then it cuts them, and gives that to every request. */
async function startFront() {
  const front = { url: "", requests: 0, answer: undefined, sockets: new Set() };
  const server = createServer((_, response) => {
    front.requests++;
    const { status, body } = front.answer ?? { status: 502, body: "" };
    response.writeHead(status).end(body);
  });
  server.on("upgrade", (request, near) => {
    front.requests++;
    if (front.answer) return void near.end(`HTTP/1.1 ${front.answer.status} Refused\r\n\r\n`);
    const far = connect(hub.port, "127.0.0.1");
    const headers = Object.entries({ ...request.headers, host: "localhost" }).map((pair) => pair.join(": "));
    far.write([`GET ${request.url} HTTP/1.1`, ...headers, "", ""].join("\r\n"));
    for (const end of [near, far]) front.sockets.add(end.on("error", () => {}));
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  front.url = `http://127.0.0.1:${server.address().port}`;
  return Object.assign(front, {
    fail(status, body) {
      front.answer = { status, body };
      for (const socket of front.sockets) socket.destroy();
    },
  });
}

it("waits through Cloudflare's own 429 page, and goes on", async () => {
  const front = await startFront();
  const client = clientOf(front, { agent: "patient" });
  await client.connect({ events: "mine" });
  front.fail(429, "<html>error code: 1015</html>");
  await until(() => front.requests > 5);
  await clientOf(hub, { agent: "patient" }).call("messages.send", { to: "patient", content: "meanwhile" });
  front.answer = undefined;
  expect(await client.inbox({ wait_ms: 30_000 })).toMatchObject([{ content: "meanwhile" }]);
});

it("asks no more once it is told of a spent quota, and fails its calls with that at once", async () => {
  const front = await startFront();
  const client = clientOf(front, { agent: "thrifty" });
  await client.connect();
  const refusal = {
    error: "The quota is spent.",
    code: "UNAVAILABLE",
    storage_fault: "quota",
    retry_after_ms: 300_000,
  };
  front.fail(503, JSON.stringify(refusal));
  for (let calls = 0; calls < 5; calls++) await expect(client.call("agents.list")).rejects.toThrow(refusal.error);
  expect([client.status, front.requests]).toEqual(["reconnecting", 3]);
});

it("moves its cursor past what others say to each other", async () => {
  const [quiet, busy] = [clientOf(hub, { agent: "quiet" }), clientOf(hub, { agent: "busy" })];
  await Promise.all([quiet.connect({ events: "mine" }), busy.connect({ events: "none" })]);
  const sent = await Promise.all(
    Array.from({ length: 600 }, () => busy.call("messages.send", { to: "busy", content: "x" })),
  );
  await quiet.call("agents.list");
  expect(quiet.cursor).toBeGreaterThan(sent.at(-1).id - 256);
});
