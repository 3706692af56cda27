// What an agent is doing, and where.
import type { VNode } from "preact";
import type { Agent } from "../../../lib/client/index.ts";
import type { AgentWork } from "../../../schema/agents.ts";
import { lastPart, STATE_WORDS } from "../../../schema/work-words.ts";
import { repositoryLabel } from "../../live/work.ts";
import { Icon } from "../../ui/icon.tsx";
import { Badge, type Tone } from "../../ui/marks.tsx";
import { style } from "./work.module.css";

const STATE_TONES: Record<AgentWork["state"], Tone> = { working: "good", needs_you: "warn", idle: "plain" };

export const WorkState = ({ agent: { work, status } }: { agent: Agent }): VNode | null =>
  work && status !== "offline" ? <Badge tone={STATE_TONES[work.state]}>{STATE_WORDS[work.state]}</Badge> : null;

/** The folder is named only where the repository's name does not say it already, as in a worktree. */
export function Place({ of }: { of: Pick<AgentWork, "repository" | "folder" | "branch"> }): VNode {
  const [repository, folder] = [of.repository && repositoryLabel(of.repository), lastPart(of.folder)];
  return (
    <span class={style.place}>
      <span title={[of.repository, of.folder].filter(Boolean).join("\n")}>
        <Icon name="folder" /> {repository && repository !== folder ? `${repository} › ${folder}` : folder}
      </span>
      {of.branch && (
        <span title="Branch">
          <Icon name="changes" /> {of.branch}
        </span>
      )}
    </span>
  );
}
