// One agent's way in, through each of the three transports. A call is repeated, with its key, until it is answered.
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "../../lib/client/index.ts";
import { CLAIM_LIMITS } from "../../schema/claims.ts";
import { Refusal } from "../../schema/errors.ts";
import { mcpOverHttp } from "../support/mcp.ts";

const RETRY_FOR_MS = 300_000;
const SHORT_BREAK_MS = CLAIM_LIMITS.droppedGraceSeconds * 1000 - 500;

function rest(url, agent) {
  const client = createClient({ url, agent, retryForMs: RETRY_FOR_MS });
  return { client, call: (name, input) => client.call(name, input), close: () => client.close() };
}

/** Counts the breaks that were long enough to end a claim or a lease. After a shorter one, nothing may be lost. */
async function socket(url, agent) {
  const { client, close } = rest(url, agent);
  let upAt = Date.now();
  const transport = {
    longBreaks: 0,
    close,
    async call(name, input) {
      const startedAt = Date.now();
      const answer = await client.call(name, input);
      upAt = Math.max(upAt, startedAt);
      return answer;
    },
  };
  client.onStatus((status) => {
    if (status === "open" && Date.now() - upAt > SHORT_BREAK_MS) transport.longBreaks++;
  });
  await client.connect({ events: "mine" });
  return transport;
}

async function mcp(url, agent) {
  const { raw, close } = await mcpOverHttp(url);
  async function call(operation, input) {
    const args = { operation, input, as: agent, idempotency_key: crypto.randomUUID() };
    for (const giveUpAt = Date.now() + RETRY_FOR_MS; Date.now() < giveUpAt; await sleep(100)) {
      const result = await raw("comm_hub", args, { timeout: 20_000 }).catch(() => undefined);
      if (!result) continue;
      const { text } = result.content[0];
      if (!result.isError) return JSON.parse(text);
      const code = /^Error \[(\w+)\]/.exec(text)[1];
      if (code !== "UNAVAILABLE") throw new Refusal(code, text);
    }
    throw new Error(`${operation} was never answered over MCP.`);
  }
  return { call, close };
}

export const TRANSPORTS = { rest, socket, mcp };
