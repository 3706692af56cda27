import * as z from "zod";
import type { PlainRoute } from "./operation.ts";

const MIB = 1024 * 1024;

/** What one request may bring. The libraries behind the routes have limits of their own, which apply too. */
export const COMPUTE_LIMITS = {
  /** It fits 12 megapixels of bare RGBA. */
  imageBytes: 50 * MIB,
  decodedPixels: 2048 * 2048,
  matchBytes: 16 * MIB,
  candidates: 200_000,
  /** An answer with more results, or longer ones, is cut to its best. */
  results: 100_000,
  resultsLength: 8_000_000,
  /** Results times the length of the query, with `recordMatchIndexes`. */
  matchIndexes: 2_000_000,
  keywordInputLength: 100_000,
} as const;

const Side = z.int().min(1);
const ComponentCount = z.int().min(1).max(9).default(4);

export const EncodeParameters = z.object({
  x: ComponentCount.describe("Components across"),
  y: ComponentCount.describe("Components down"),
  width: Side.optional().describe("With `height`: the body is bare RGB or RGBA"),
  height: Side.optional(),
  fast: z
    .union([z.boolean(), z.literal([0, 1])])
    .optional()
    .describe("1 approximates, which is far quicker for a large picture"),
});

export const HashParameters = z.object({ hash: z.string().describe("A BlurHash, percent-encoded") });

export const DecodeParameters = HashParameters.extend({
  width: Side.default(32),
  height: Side.default(32),
  punch: z.number().default(1).describe("Multiplies the contrast"),
  format: z.enum(["png", "raw"]).default("png").describe("`raw` gives RGB bytes"),
});

export const CandidateId = z.uint32("must be a whole number from 0 to 4,294,967,295");

export const Candidate = z.union([z.string(), z.object({ id: CandidateId, value: z.string() })], {
  error: 'must be text, or {"id", "value"} with a whole number and text',
});
export type Candidate = z.output<typeof Candidate>;

export const Candidates = z.array(Candidate).describe("Text has its position as its id");

export const MatchQuery = z.object({
  query: z.string(),
  options: z
    .object({
      caseSensitive: z.boolean().nullish(),
      smartCase: z.boolean().nullish().describe("A capital in the query makes case count"),
      maxResults: z.int().min(0).nullish().describe("Keep the best N; 0 keeps all"),
      maxGap: z.int().min(0).nullish().describe("The most characters to skip between two matched ones"),
      recordMatchIndexes: z.boolean().nullish(),
      rootPath: z.string().nullish().describe("Among equal scores, paths nearer to this one come first"),
    })
    .optional(),
});
export type MatchQuery = z.output<typeof MatchQuery>;

export const MatchRequest = MatchQuery.extend({ candidates: Candidates });

export const Matches = z
  .object({
    results: z.array(
      z.object({ id: z.int(), value: z.string(), score: z.number(), matchIndexes: z.array(z.int()).optional() }),
    ),
    truncated: z.literal(true).optional().describe("More were asked for and match than an answer holds"),
  })
  .meta({ id: "Matches" });
export type Matches = z.output<typeof Matches>;

export const ParseRequest = z.object({
  keywords: z.array(z.string()),
  input: z.string().max(COMPUTE_LIMITS.keywordInputLength),
  options: z
    .object({
      maxDistance: z.number().nullish().describe("The most edits in a fuzzy match; 2 by default"),
      minSimilarityScore: z.number().nullish().describe("The lowest score that counts; 0.5 by default"),
    })
    .optional(),
});

const Token = z.object({ raw: z.string(), normalized: z.string() });

const Parsed = z.object({
  input: z.string(),
  tokens: z.array(Token),
  matches: z.array(
    z.object({
      token: Token,
      matched: z.boolean(),
      keyword: z.string().nullable(),
      score: z.number(),
      strategy: z.enum(["exact", "startsWith", "contains", "fuzzy", "none"]),
    }),
  ),
  bestKeywords: z.array(z.string()),
});

const hexDigits = (count: number): z.ZodString =>
  z.string().regex(new RegExp(`^[0-9a-fA-F]{${count}}$`), `must be ${count} hex digits`);

export const VerifyRequest = z.object({ proof: hexDigits(128), publicKey: hexDigits(64) });

const Verdict = z.object({ valid: z.boolean() });

export const computeRoutes: PlainRoute[] = [
  {
    route: "POST /api/blurhash/encode",
    summary: "The BlurHash of a PNG, JPEG, WebP or GIF file, or of bare pixels.",
    access: "observer",
    parameters: EncodeParameters,
    body: "application/octet-stream",
    output: z.object({ blurhash: z.string(), width: z.int(), height: z.int() }),
  },
  {
    route: "GET /api/blurhash/decode",
    summary: "Draw a BlurHash.",
    access: "observer",
    parameters: DecodeParameters,
    output: "image/png",
  },
  {
    route: "GET /api/blurhash/components",
    summary: "How many components a BlurHash has.",
    access: "observer",
    parameters: HashParameters,
    output: z.object({ componentsX: z.int(), componentsY: z.int() }),
  },
  {
    route: "POST /api/fuzzy/match",
    summary: "Rank candidates by how well they match what was typed.",
    access: "observer",
    body: MatchRequest,
    output: Matches,
  },
  {
    route: "POST /api/keywords/parse",
    summary: "Find keywords in text, also when mistyped or cut short.",
    access: "observer",
    body: ParseRequest,
    output: Parsed,
  },
  {
    route: "POST /api/zkp/verify",
    summary: "Check a Schnorr proof. It can be replayed, so it must never grant a login.",
    access: "observer",
    body: VerifyRequest,
    output: Verdict,
  },
  {
    route: "POST /v1/verify",
    summary: "Check a Schnorr proof, at the path and with the answer of @gabanode/zkp's service.",
    access: "observer",
    body: VerifyRequest,
    output: Verdict.extend({ verifiedAt: z.string().describe("ISO 8601") }),
  },
];
