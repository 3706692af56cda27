// Example input for any operation or route. It is put together from the names of the fields, so that a new operation
// has an example without being named here, and it is kept only if the operation's own schema takes it.
import type * as z from "zod";
import type { Fields } from "../../schema/input.ts";
import { usualKdf } from "../../schema/login.ts";

const KEY = "6a493210f7499cd17fecb510ae0cea23a110e8d5b901f8acadd3095c73a3b919";
const PACKET = {
  packetId: "packet-1",
  taskId: "task-1",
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
  candidates: [["src/cart.ts", "src/checkout.ts"]],
  challenge: ["eyJuYW1lIjoiYWRhIn0.5f0c"],
  channel: ["builds"],
  content: ["The parser is ready for review."],
  data: [{ progress: 0.5 }],
  error: ["The test runner crashed."],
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
  message: ["The test runner crashed."],
  name: ["ada"],
  namespace: ["ci"],
  operation: ["agents.list"],
  packet: [PACKET],
  ping: ["ping-1"],
  proof: [KEY + "01".repeat(32)],
  public_key: [KEY],
  publicKey: [KEY],
  q: ["parser"],
  query: ["cart"],
  reaction: ["+1"],
  recovery_key: [KEY],
  redirect_uris: [["https://client.example/callback"]],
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

const ANY_VALUES = ["example", 1, true, ["example"], {}];

/** By operation, where the required fields alone would say too little. */
const FULLER: Record<string, Fields> = {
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

/** `needed` names optional fields that a route's path requires. */
export function exampleOf(name: string, schema: z.ZodObject, needed: string[] = []): Fields | undefined {
  const isNeeded = ([key, field]: [string, z.ZodType]): boolean =>
    needed.includes(key) || !field.safeParse(undefined).success;
  const entries = Object.entries<z.ZodType>(schema.shape)
    .filter(isNeeded)
    .map(([key, field]) => [
      key,
      [...(VALUES[key] ?? []), ...ANY_VALUES].find((each) => field.safeParse(each).success),
    ]);
  const example = { ...Object.fromEntries(entries), ...FULLER[name] };
  return schema.safeParse(example).success ? example : undefined;
}
