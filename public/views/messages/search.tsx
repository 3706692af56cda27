import { type ComponentChild, h, type VNode } from "preact";
import { LIMITS } from "../../../schema/limits.ts";
import { labelOf } from "../../live/agents.ts";
import { hub } from "../../live/hub.ts";
import { about, useQuery } from "../../live/query.ts";
import { repository } from "../../live/repository.ts";
import { here } from "../../shell/router.ts";
import { Empty, Loaded } from "../../ui/layout.tsx";
import { Avatar, Muted } from "../../ui/marks.tsx";
import { Stamp } from "../../ui/time.tsx";
import { style } from "./messages.module.css";

const ENTITIES: Record<string, string> = { "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"', "&#39;": "'" };

/** A snippet is escaped HTML whose only tag is `<mark>`. It is taken apart, never parsed. */
const marked = (snippet: string): ComponentChild[] =>
  snippet.split(/<\/?mark>/).map((part, at) => {
    const text = part.replace(/&[#\w]+;/g, (entity) => ENTITIES[entity] ?? entity);
    return at % 2 === 1 ? h("mark", null, text) : text;
  });

export function SearchResults({ words, channel }: { words: string; channel: string | undefined }): VNode {
  const load = () =>
    hub.call("messages.search", { q: words, channel, repository: repository.value, limit: LIMITS.searchPageSize });
  const hits = useQuery({ load, staleAfter: about("message.deleted", "messages.purged") }, [words, channel]);
  return (
    <div class={style.hits}>
      <Loaded query={hits}>
        {(found) =>
          found.length === 0 ? (
            <Empty icon="search" title="No message holds these words">
              <p>Search matches whole words, and needs all of them.</p>
            </Empty>
          ) : (
            found.map(({ message, snippet }) => (
              <a key={message.id} class={style.hits.hit} href={here({ thread: message.thread_id ?? message.id })}>
                <Avatar name={message.from_name} />
                <div>
                  <strong>{labelOf(message.from_name)}</strong>{" "}
                  <Muted>
                    {message.channel_name ? `#${message.channel_name}` : `to ${labelOf(message.to_name ?? "")}`} ·{" "}
                    <Stamp at={message.created_at} />
                  </Muted>
                  <p>{marked(snippet)}</p>
                </div>
              </a>
            ))
          )
        }
      </Loaded>
    </div>
  );
}
