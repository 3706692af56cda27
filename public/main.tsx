import "./base.css";
import { render } from "preact";
import { supplyRandomUuid } from "./live/plain-http.ts";
import { start } from "./live/session.ts";
import { App } from "./shell/app.tsx";

supplyRandomUuid();
render(<App />, document.getElementById("app") as HTMLElement);
void start();
