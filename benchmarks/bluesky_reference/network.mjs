// Starts the reference network, fills it, and writes down what was done. It then keeps serving.
import { writeFileSync } from "node:fs";
import { TestNetwork } from "@atproto/dev-env";

const ACCOUNTS = 110; // the first is followed by all others, so its list has two pages
const network = await TestNetwork.create({ dbPostgresSchema: "crawlrank" });

let state = 1;
const random = () => (state = (state * 48271) % 2147483647) / 2147483647;

async function xrpc(method, body, account) {
  const response = await fetch(`${network.pds.url}/xrpc/${method}`, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...(account && { Authorization: `Bearer ${account.accessJwt}` }) },
    body: JSON.stringify(body),
  });
  const text = await response.text();
  if (!response.ok) throw new Error(`${method}: ${text}`);
  return text && JSON.parse(text);
}

const relate = (collection, from, to) =>
  xrpc("com.atproto.repo.createRecord", {
    repo: from.did,
    collection,
    record: { $type: collection, subject: to.did, createdAt: new Date().toISOString() },
  }, from);

const accounts = [];
for (let number = 0; number < ACCOUNTS; number++) {
  const details = { handle: `person${number}.test`, email: `person${number}@example.com`, password: "password" };
  accounts.push(await xrpc("com.atproto.server.createAccount", details));
}
const follows = [];
for (let from = 1; from < ACCOUNTS; from++) {
  const others = Array.from({ length: from % 6 }, () => Math.floor(ACCOUNTS * random() ** 2));
  for (const to of new Set([0, ...others])) {
    await relate("app.bsky.graph.follow", accounts[from], accounts[to]);
    follows.push([from, to]);
  }
}
const [block, deactivated] = [[0, 5], 2];
await relate("app.bsky.graph.block", ...block.map((number) => accounts[number]));
await xrpc("com.atproto.server.deactivateAccount", {}, accounts[deactivated]);
await network.processAll();

const known = accounts.map(({ did, handle }) => ({ did, handle }));
writeFileSync(process.argv[2], JSON.stringify({ url: network.bsky.url, accounts: known, follows, block, deactivated }));
