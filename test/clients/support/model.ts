// A scripted model behind the four APIs that the clients speak. It holds each request until the test answers it.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { until } from "../../support/hub.ts";

const newId = (prefix) => prefix + randomUUID().replaceAll("-", "").slice(0, 20);

/** Each API's stream of events for an answer, which is `{text}` or `{name, input}`. */
const APIS = {
  "/messages": ({ text, name, input }) => [
    {
      type: "message_start",
      message: {
        ...{ id: newId("msg_"), type: "message", role: "assistant", model: "scripted", content: [] },
        usage: { input_tokens: 1, output_tokens: 1 },
      },
    },
    {
      type: "content_block_start",
      index: 0,
      content_block: name ? { type: "tool_use", id: newId("toolu_"), name, input: {} } : { type: "text", text: "" },
    },
    {
      type: "content_block_delta",
      index: 0,
      delta: name ? { type: "input_json_delta", partial_json: JSON.stringify(input) } : { type: "text_delta", text },
    },
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta: { stop_reason: name ? "tool_use" : "end_turn" }, usage: { output_tokens: 1 } },
    { type: "message_stop" },
  ],
  "/responses"({ text, name, namespace, input }) {
    const call = { call_id: newId("call_"), name, namespace };
    const item = !name
      ? { type: "message", role: "assistant", id: newId("msg_"), content: [{ type: "output_text", text }] }
      : typeof input === "string"
        ? { type: "custom_tool_call", ...call, input }
        : { type: "function_call", ...call, arguments: JSON.stringify(input) };
    const response = { id: newId("resp_"), usage: { input_tokens: 1, output_tokens: 1, total_tokens: 2 } };
    return [
      { type: "response.created", response },
      { type: "response.output_item.done", item },
      { type: "response.completed", response },
    ];
  },
  "/chat/completions"({ text, name, input }) {
    const chunk = { id: newId("chat_"), object: "chat.completion.chunk", created: 1, model: "scripted" };
    const call = { index: 0, id: newId("call_"), type: "function" };
    const delta = name
      ? { tool_calls: [{ ...call, function: { name, arguments: JSON.stringify(input) } }] }
      : { content: text };
    return [
      { ...chunk, choices: [{ index: 0, delta: { role: "assistant", ...delta }, finish_reason: null }] },
      {
        ...chunk,
        choices: [{ index: 0, delta: {}, finish_reason: name ? "tool_calls" : "stop" }],
        usage: { prompt_tokens: 1, completion_tokens: 1, total_tokens: 2 },
      },
    ];
  },
  ":streamGenerateContent": ({ text, name, input }) => [
    {
      candidates: [
        {
          content: { role: "model", parts: [name ? { functionCall: { name, args: input } } : { text }] },
          finishReason: "STOP",
        },
      ],
      usageMetadata: { promptTokenCount: 1, candidatesTokenCount: 1, totalTokenCount: 2 },
    },
  ],
};

const textsIn = (value) =>
  typeof value === "string" ? [value] : value && typeof value === "object" ? Object.values(value).flatMap(textsIn) : [];

export async function startModel() {
  const waiting = [];
  let known = [];
  let held = null;

  /** The texts of a request that the one before it did not have. */
  function newsIn({ tools: _, ...body }) {
    const [before, texts] = [known, textsIn(body)];
    known = [...texts];
    return texts.filter((text) => !before.includes(text) || !before.splice(before.indexOf(text), 1)).join("\n");
  }

  const server = createServer(async (request, response) => {
    const path = new URL(request.url, "http://model").pathname;
    const api = Object.entries(APIS).find(([ending]) => path.endsWith(ending))?.[1];
    const body = await json(request).catch(() => ({}));
    if (!api || !(body.stream || body.contents)) return response.writeHead(404).end("{}");
    const answer = (reply) => {
      response.writeHead(200, { "content-type": "text/event-stream" });
      for (const event of api(reply)) {
        response.write(`${event.type ? `event: ${event.type}\n` : ""}data: ${JSON.stringify(event)}\n\n`);
      }
      response.end(path.endsWith("/chat/completions") ? "data: [DONE]\n\n" : "");
    };
    // A request without tools, or for JSON, is the client's own, such as for a title.
    if (body.text?.format) answer({ text: '{"title":"Title"}' });
    else if (body.tools?.length) waiting.push({ body, answer, response });
    else answer({ text: "Title" });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${server.address().port}`,
    /** The body of the request that is being held. */
    get request() {
      return held?.body;
    },
    /** Whether the client has asked something that the test has not taken up. */
    get isAsked() {
      return waiting.length > 0;
    },
    /** Whether the client has given up on the request that is being held. */
    get isDropped() {
      return held.response.destroyed;
    },
    /** Waits for the next request, and gives what is new in it. */
    async next() {
      held = await until(() => waiting.shift(), "a request to the model");
      return newsIn(held.body);
    },
    /** Makes all of the next request count as new. */
    forget() {
      known = [];
    },
    answer: (reply) => held.answer(reply),
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
