import type { VNode } from "preact";
import { stage } from "../live/session.ts";
import { Button } from "../ui/controls.tsx";
import { messageOf } from "../ui/format.ts";
import { Empty } from "../ui/layout.tsx";
import { Frame } from "./frame.tsx";
import { later } from "./later.tsx";
import { path } from "./router.ts";

const Login = later(async () => (await import("../login/login.tsx")).Login);
const ConsentPage = later(async () => (await import("../login/consent.tsx")).ConsentPage);

export function App(): VNode {
  const current = stage.value;
  if (current.name === "in") return path.value === "/authorize" ? <ConsentPage /> : <Frame />;
  if (current.name === "login") return <Login />;
  return (
    <main>
      {current.name === "failed" ? (
        <Empty icon="alert" title="The hub does not answer">
          <p>{messageOf(current.error)}</p>
          <Button onClick={() => location.reload()}>Try again</Button>
        </Empty>
      ) : (
        <Empty icon="wait" title="Connecting to the hub…" />
      )}
    </main>
  );
}
