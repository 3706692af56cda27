// Fails to log in twelve times as one name, claiming another address each time, and prints the statuses.
const [url, name] = process.argv.slice(2);

const post = (path, body, headers) => fetch(url + path, { method: "POST", body: JSON.stringify(body), headers });

const statuses = [];
for (let count = 0; count < 12; count++) {
  const claimed = `198.51.100.${count}`;
  const headers = {
    "x-forwarded-for": claimed,
    "x-real-ip": claimed,
    "cf-connecting-ip": claimed,
    forwarded: `for=${claimed}`,
  };
  const { challenge } = await (await post("/auth/challenge", { workspace: "acme", name })).json();
  statuses.push((await post("/auth/login", { challenge, proof: "00".repeat(64) }, headers)).status);
}
console.log(JSON.stringify(statuses));
