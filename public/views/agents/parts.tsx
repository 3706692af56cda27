import type { VNode } from "preact";
import { claimsByAgent, waits } from "../../live/claims.ts";
import { viewer } from "../../live/session.ts";
import { Copyable } from "../../ui/controls.tsx";
import { plural, some } from "../../ui/format.ts";
import { Icon } from "../../ui/icon.tsx";
import { Empty, Inline } from "../../ui/layout.tsx";
import { Badge } from "../../ui/marks.tsx";

/** How much an agent holds, and whether it is blocked. */
export function ClaimBadges({ agent }: { agent: string }): VNode {
  const held = claimsByAgent.value.get(agent) ?? [];
  const blockers = waits.value.filter(({ waiter }) => waiter.agent === agent).map(({ claim }) => claim.agent);
  return (
    <Inline>
      {blockers.length > 0 && (
        <Badge tone="warn" title={`By ${some(blockers)}`}>
          blocked
        </Badge>
      )}
      {held.length > 0 && (
        <Badge
          tone="violet"
          title={some(
            held.flatMap(({ resources }) => resources),
            10,
          )}
        >
          <Icon name="claims" />
          {plural(held.length, "claim")}
        </Badge>
      )}
    </Inline>
  );
}

export const NoAgents = ({ title }: { title: string }): VNode => (
  <Empty icon="agents" title={title}>
    <p>Connect your coding agents by running this in their repository:</p>
    <Copyable text="signalbox setup" />
    <p>Or give any MCP client this address{viewer.data.value?.via !== "open" && ", with a token from Admin"}:</p>
    <Copyable text={`${location.origin}/mcp`} />
  </Empty>
);
