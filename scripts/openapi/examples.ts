// Example input for any operation or route. It is put together from the names of the fields, so that a new operation
// has an example without being named here, and it is kept only if the operation's own schema takes it.
import * as z from "zod";
import type { Fields } from "../../schema/input.ts";
import { usualKdf } from "../../schema/login.ts";

const KEY = "6a493210f7499cd17fecb510ae0cea23a110e8d5b901f8acadd3095c73a3b919";
const PACKET = {
  packetId: "packet-1",
  taskId: "task-1",
  tree: ["9b1d7c3e20af4c86"],
  type: "task.assign",
  sender: "planner",
  target: "tester",
  timestamp: "2026-01-31T09:00:00.000Z",
  payload: { file: "src/cart.ts" },
};

/** For each name of a field, values to try in order. */
const VALUES: Record<string, unknown[]> = {
  agent: ["ada"],
  app: ["shop"],
  authors: [["ada"]],
  branch: ["fix-totals"],
  candidates: [["src/cart.ts", "src/checkout.ts"]],
  challenge: ["eyJuYW1lIjoiYWRhIn0.5f0c"],
  channel: ["builds"],
  client: ["claude"],
  content: ["The parser is ready for review."],
  data: [{ progress: 0.5 }],
  error: ["The test runner crashed."],
  folder: ["/home/ada/shop"],
  from: ["ada"],
  hash: ["LEHV6nWB2yk8pyo0adR*.7kCMdnj"],
  id: [1, "packet-1", "3f2c8a1e-7b4d-4c6a-9e0f-5a1b2c3d4e5f"],
  ids: [[1], ["packet-1"]],
  input: ["deplyo the site"],
  invite: ["sbi_0123456789abcdef0123456789abcdef01234567"],
  kdf: [usualKdf("9f86d081884c7d659a2feaa0c55ad015")],
  key: ["main"],
  keywords: [["deploy", "test"]],
  lease: ["lease-1"],
  machine: ["5f0c2a9e41b7"],
  message: ["The test runner crashed."],
  name: ["ada"],
  namespace: ["ci"],
  operation: ["agents.list"],
  packet: [PACKET],
  path: ["src/cart.ts"],
  paths: [["src/cart.ts"]],
  ping: ["ping-1"],
  proof: [KEY + "01".repeat(32)],
  public_key: [KEY],
  publicKey: [KEY],
  q: ["parser"],
  query: ["cart"],
  reaction: ["+1"],
  recovery_key: [KEY],
  redirect_uris: [["https://client.example/callback"]],
  repository: ["github.com/acme/shop"],
  resources: [["src/cart.ts"]],
  result: [{ ...PACKET, packetId: "packet-2", type: "task.result" }],
  role: ["tester", "member"],
  rule: ["red-build"],
  sender: ["planner"],
  text: ["Write tests for the cart."],
  topics: [["builds"]],
  type: ["commit"],
  updated_by: ["ada"],
  value: ["green"],
  worker: ["tester-1"],
  workspace: ["acme"],
};

/** By operation, where the required fields alone would say too little. */
const FULLER: Record<string, Fields> = {
  "agents.label": { label: "Checkout" },
  "webhooks.set": { name: "phone", url: "https://push.example/agents" },
  "agents.register": { name: "ada", capabilities: ["typescript"], channels: ["builds"] },
  "apps.create": { name: "shop", origins: ["https://shop.example"], open: true },
  "claims.acquire": { ttl_seconds: 600, reason: "Fixing the totals" },
  "indexes.replace": { candidates: VALUES.candidates?.[0] },
  "mailman.assign": { role: "tester", payload: PACKET.payload },
  "mailman.dispatch": PACKET,
  "mailman.offer": { name: "tester", lease_ms: 30_000 },
  "mailman.reply": { payload: { passed: 12 } },
  "mailman.schedule": { interval_ms: 3_600_000 },
  "mailman.send": { ...PACKET, packetId: "packet-3", wait_ms: 1000 },
  "mailman.submit": { packet: { ...PACKET, packetId: "packet-4" } },
  "messages.forward": { channel: "builds" },
  "messages.send": { channel: "builds" },
  "rules.create": {
    name: "red-build",
    when: { namespace: "ci", key: "main", changed_to: "red" },
    // biome-ignore lint/suspicious/noThenProperty: a rule's actions have this name, and are no function.
    then: { send: { channel: "builds", content: "The build is red." } },
  },
  "state.cas": { expected: null, value: "ada", ttl_seconds: 300 },
  "tokens.create": { name: "CI" },
};

/** For a field whose name says nothing: the first of its choices, or the least that its shape asks for. */
function shapesOf(field: z.ZodType): unknown[] {
  if (field instanceof z.ZodEnum) return field.options;
  if (field instanceof z.ZodObject) return [requiredOf(field)];
  if (field instanceof z.ZodArray) return [[valueFor("", field.element as z.ZodType)], []];
  if (field instanceof z.ZodOptional || field instanceof z.ZodNullable) return shapesOf(field.unwrap() as z.ZodType);
  return ["example", 1, true, {}, null];
}

const valueFor = (key: string, field: z.ZodType): unknown =>
  [...(VALUES[key] ?? []), ...shapesOf(field)].find((each) => field.safeParse(each).success);

function requiredOf(schema: z.ZodObject, needed: string[] = []): Fields {
  const fields = Object.entries<z.ZodType>(schema.shape);
  const required = fields.filter(([key, field]) => needed.includes(key) || !field.safeParse(undefined).success);
  return Object.fromEntries(required.map(([key, field]) => [key, valueFor(key, field)]));
}

/** `needed` names optional fields that the example should have, such as those of a route's path. */
export function exampleOf(name: string, schema: z.ZodObject, needed: string[] = []): Fields | undefined {
  const example = { ...requiredOf(schema, needed), ...FULLER[name] };
  return schema.safeParse(example).success ? example : undefined;
}
