import type { ComponentChildren, VNode } from "preact";
import { agents, channels, labelOf } from "../../live/agents.ts";
import { go, link } from "../../shell/router.ts";
import { Icon } from "../../ui/icon.tsx";
import { Lamp, STATUS_TONES } from "../../ui/marks.tsx";
import { style } from "./places.module.css";
import type { Place } from "./stream.ts";

/** Of each kind. Ctrl-K finds the rest. */
export const MAX_LISTED = 100;

export const addressOf = (place: Place): string => link("/messages", { ...place, direct: place.direct && "true" });

export const titleOf = ({ channel, with: agent, direct }: Place): string =>
  channel ? `#${channel}` : agent ? `From and to ${labelOf(agent)}` : direct ? "Direct messages" : "Everything";

interface Entry {
  place: Place;
  name: string;
  mark: ComponentChildren;
}

const sections = (): Record<string, Entry[]> => ({
  All: [
    { place: {}, name: "Everything", mark: <Icon name="messages" /> },
    { place: { direct: true }, name: "Direct messages", mark: <Icon name="agents" /> },
  ],
  Channels: (channels.data.value ?? [])
    .slice(0, MAX_LISTED)
    .map(({ name }) => ({ place: { channel: name }, name, mark: <Icon name="channel" /> })),
  Agents: agents.value.slice(0, MAX_LISTED).map(({ name, status }) => ({
    place: { with: name },
    name: labelOf(name),
    mark: <Lamp tone={STATUS_TONES[status]} />,
  })),
});

const filledSections = (): [string, Entry[]][] =>
  Object.entries(sections()).filter(([, entries]) => entries.length > 0);

export const PlaceList = ({ current }: { current: string }): VNode => (
  <nav class={style.places} aria-label="Conversations">
    {filledSections().map(([title, entries]) => (
      <div key={title}>
        {title !== "All" && <h2 class={style.places.title}>{title}</h2>}
        {entries.map(({ place, name, mark }) => (
          <a
            key={addressOf(place)}
            class={style.place}
            href={addressOf(place)}
            aria-current={addressOf(place) === current ? "page" : undefined}
          >
            <span class={style.place.mark}>{mark}</span>
            <span class={style.place.name}>{name}</span>
          </a>
        ))}
      </div>
    ))}
  </nav>
);

/** Takes the list's place where there is no room for it. */
export const PlaceMenu = ({ current }: { current: string }): VNode => (
  <select
    class={style.menu}
    aria-label="Conversation"
    value={current}
    onChange={({ currentTarget }) => go(currentTarget.value)}
  >
    {filledSections().map(([title, entries]) => (
      <optgroup key={title} label={title}>
        {entries.map(({ place, name }) => (
          <option key={addressOf(place)} value={addressOf(place)}>
            {place.channel ? `#${name}` : name}
          </option>
        ))}
      </optgroup>
    ))}
  </select>
);
