import { createSearchEngine } from "../../lib/keywords/index.ts";
import { Refusal } from "../../schema/errors.ts";

const MAX_SUGGESTIONS = 3;

/** The keyword core compares single words, so a name's separators are dropped on both sides. */
const asOneWord = (name: string): string => name.replace(/[^\p{L}\p{N}]/gu, "");

function nearNames(wanted: string, names: readonly string[]): string[] {
  const left = [...names];
  const near: string[] = [];
  while (near.length < MAX_SUGGESTIONS) {
    const words = left.map(asOneWord);
    using engine = createSearchEngine(words, { minSimilarityScore: 0.3 });
    const [best] = engine.parse(asOneWord(wanted)).bestKeywords;
    if (best === undefined) break;
    near.push(...left.splice(words.indexOf(best), 1));
  }
  return near;
}

/** The refusal for a name that nothing has, with the names that may have been meant. */
export function notFound(kind: string, wanted: string, names: readonly string[]): Refusal {
  const suggestions = nearNames(wanted, names);
  const hint = suggestions.length > 0 ? `. Did you mean ${suggestions.map((name) => `"${name}"`).join(" or ")}?` : "";
  return new Refusal("NOT_FOUND", `${kind} not found: ${wanted}${hint}`, { suggestions });
}
