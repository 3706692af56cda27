import { once } from "node:events";
import { connect, createServer } from "node:net";

/** Stands between clients and a hub on loopback, as a network that can fail. */
export async function startProxy(hub) {
  const links = new Set();
  let refusal = "";
  const server = createServer((near) => {
    if (refusal)
      return void near
        .on("error", () => {})
        .resume()
        .end(refusal);
    const far = connect(hub.port, "127.0.0.1");
    const link = {
      dropsAnswer: false,
      cut() {
        links.delete(link);
        near.destroy();
        far.destroy();
      },
    };
    links.add(link);
    for (const end of [near, far]) end.setNoDelay().on("error", link.cut).on("close", link.cut);
    near.pipe(far);
    far.on("data", (chunk) => (link.dropsAnswer ? link.cut() : near.write(chunk)));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const cut = () => {
    for (const link of links) link.cut();
  };
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    /** Breaks every connection now. */
    cut,
    /** Breaks them, and answers each new one with this status until it is called without one. */
    refuse(status?) {
      refusal = status ? `HTTP/1.1 ${status} Refused\r\nconnection: close\r\n\r\n<html>error</html>` : "";
      cut();
    },
    /** Each open connection takes its next request to the hub, and breaks instead of bringing the answer. */
    dropAnswers() {
      for (const link of links) link.dropsAnswer = true;
    },
    close() {
      server.close();
      cut();
    },
  };
}
