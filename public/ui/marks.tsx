// Small marks that stand in a line of text.
import type { ComponentChildren, VNode } from "preact";
import type { AgentStatus } from "../../schema/agents.ts";
import { labelOf } from "../live/agents.ts";
import { link } from "../shell/router.ts";
import { style } from "./marks.module.css";

export type Tone = "plain" | "good" | "warn" | "bad" | "accent" | "violet";
export type Parent = { children?: ComponentChildren };

export const STATUS_TONES: Record<AgentStatus, Tone> = { online: "good", idle: "warn", offline: "plain" };

export const Badge = ({ tone = "plain", title, children }: Parent & { tone?: Tone; title?: string }): VNode => (
  <span class={style.badge} data-tone={tone} title={title}>
    {children}
  </span>
);

export const Lamp = ({ tone }: { tone: Tone }): VNode => <span class={style.lamp} data-tone={tone} />;

export const Muted = ({ children }: Parent): VNode => <span class={style.muted}>{children}</span>;

/** A name in a table, which must not push the other columns out. */
export const Cut = ({ children }: { children: string }): VNode => (
  <span class={style.cut} title={children}>
    {children}
  </span>
);

/** For screen readers alone. */
export const Unseen = ({ children }: Parent): VNode => <span class={style.unseen}>{children}</span>;

const hueOf = (name: string): number => [...name].reduce((hue, letter) => (hue * 47 + letter.charCodeAt(0)) % 360, 7);

/** A team's names often share their start, as in `claude-api` and `claude-web`, so the last word tells them apart. */
const lettersOf = (name: string): string => {
  const [first = "", ...rest] = name.split(/[._\s-]+/);
  const last = rest.at(-1) ?? "";
  return (last.length > 1 ? last.slice(0, 2) : first.slice(0, 2 - last.length) + last).toWellFormed();
};

export const Avatar = ({ name, status, small }: { name: string; status?: AgentStatus; small?: true }): VNode => (
  <span
    class={style.avatar}
    style={{ "--hue": hueOf(name) }}
    data-letters={lettersOf(labelOf(name))}
    data-small={small}
    aria-hidden="true"
  >
    {status && <span class={style.avatar.lamp} data-tone={STATUS_TONES[status]} />}
  </span>
);

export const AgentLink = ({ name }: { name: string }): VNode => (
  <a class={style.agent} href={link("/agents", { agent: name })}>
    <Avatar name={name} small />
    <Cut>{labelOf(name)}</Cut>
  </a>
);
