import { createSearchEngine, KEYWORD_LIMITS } from "../../../lib/keywords/index.ts";
import { LIMITS } from "../../../schema/limits.ts";
import { refusingBadInput } from "../../common/bad-input.ts";
import type { AgentRow } from "../../kernel/agents.ts";

/** Below this, short words of a sentence match by chance: "the" is two thirds of "tee". */
const MIN_SIMILARITY = 0.7;

export const holds = (text: string, part: string): boolean => text.toLowerCase().includes(part.toLowerCase());

export function hasSkillOrTag(agent: AgentRow, skill: string | undefined, tag: string | undefined): boolean {
  if (skill === undefined && tag === undefined) return true;
  return agent.skills.some(
    ({ id, name, tags }) =>
      (skill !== undefined && (id.toLowerCase() === skill.toLowerCase() || holds(name, skill))) ||
      (tag !== undefined && tags.some((each) => holds(each, tag))),
  );
}

export const abilitiesOf = (agent: AgentRow): string[] => [
  ...agent.capabilities,
  ...agent.skills.flatMap(({ id, name, tags }) => [id, name, ...tags]),
];

/** Each word once, and within the core's limits: anything longer or further on is no word that tells agents apart. */
const wordsOf = (text: string): string[] =>
  [...new Set(text.toLowerCase().match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu))]
    .filter((word) => word.length <= LIMITS.nameLength)
    .slice(0, KEYWORD_LIMITS.keywords);

/**
 * The candidates whose phrases share words with a sentence, typos included, best first. A word counts
 * for less the more candidates have it, so a rare skill outweighs one that all offer.
 */
export function rankByNeed<Candidate>(
  need: string,
  candidates: readonly Candidate[],
  phrasesOf: (candidate: Candidate) => readonly string[],
): Candidate[] {
  const texts = candidates.map((candidate) => phrasesOf(candidate).join(" "));
  // An engine gives each word of its input one keyword. So a first finds what the sentence's words stand
  // for, such as "migrations" for "migr"; with those and the words themselves, a second scores each candidate.
  using offered = refusingBadInput(() =>
    createSearchEngine(wordsOf(texts.join(" ")), { minSimilarityScore: MIN_SIMILARITY }),
  );
  const wanted = [...refusingBadInput(() => offered.parse(wordsOf(need).join(" "))).bestKeywords, ...wordsOf(need)];
  using engine = createSearchEngine(wanted, { minSimilarityScore: MIN_SIMILARITY });
  const holders = new Map<string, number>();
  const matched = candidates.map((candidate, at) => {
    const scores = new Map<string, number>();
    for (const { keyword, score } of refusingBadInput(() => engine.parse(wordsOf(texts[at] ?? "").join(" "))).matches) {
      if (keyword !== null) scores.set(keyword, Math.max(score, scores.get(keyword) ?? 0));
    }
    for (const word of scores.keys()) holders.set(word, (holders.get(word) ?? 0) + 1);
    return { candidate, scores };
  });
  return matched
    .map(({ candidate, scores }) => ({
      candidate,
      total: [...scores].reduce((sum, [word, score]) => sum + score / Math.sqrt(holders.get(word) ?? 1), 0),
    }))
    .filter(({ total }) => total > 0)
    .sort((a, b) => b.total - a.total)
    .map(({ candidate }) => candidate);
}
