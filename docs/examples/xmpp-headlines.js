// A component that sends the new items of RSS feeds to all who have registered with it.
// XMPP_SECRET=… node xmpp-headlines.js news.example.org localhost:5347 state.json 600 https://example.org/feed.rss
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { el, read } from 'xml-essex';
import { component, parseJid } from 'xml-essex/xmpp';

const [domain, server, statePath, seconds, ...feeds] = process.argv.slice(2);
const [host, port] = server.split(':');
const xmpp = await component({
  domain,
  secret: process.env.XMPP_SECRET ?? '',
  host,
  port: Number(port),
  reconnect: true,
});

/** @type {{ users: string[], seen: Record<string, string[]> }} */
const state = existsSync(statePath) ? JSON.parse(readFileSync(statePath, 'utf8')) : { users: [], seen: {} };
function save() {
  writeFileSync(`${statePath}.new`, JSON.stringify(state));
  renameSync(`${statePath}.new`, statePath);
}

const REGISTER = 'jabber:iq:register';
const VERSION = 'jabber:iq:version';
const INFO = 'http://jabber.org/protocol/disco#info';
const ITEMS = 'http://jabber.org/protocol/disco#items';
const ANSWERS = {
  [REGISTER]: [el('instructions', 'Register to get headlines.')],
  [VERSION]: [el('name', 'Headlines'), el('version', '1.0')],
  [INFO]: [
    el('identity', { category: 'headline', type: 'rss' }),
    ...[REGISTER, VERSION, INFO, ITEMS].map((feature) => el('feature', { var: feature })),
  ],
  [ITEMS]: [],
};
for (const [xmlns, content] of Object.entries(ANSWERS)) {
  xmpp.on(`iq[@type = "get"]/Q{${xmlns}}query`, (_, ctx) => ctx.reply(['query', { xmlns }, content]));
}

xmpp.on(`iq[@type = "set"]/Q{${REGISTER}}query`, (iq, ctx) => {
  const { bare } = parseJid(iq.attr('from'));
  state.users = state.users.filter((user) => user !== bare).concat(iq.find('query/remove') ? [] : bare);
  save();
  return ctx.reply();
});

for (const url of feeds) {
  xmpp.every(1000 * Number(seconds), async () => {
    const feed = read(await fetch(url, { signal: AbortSignal.timeout(30_000) }));
    const ids = [];
    for await (const { guid, title, link } of feed.records('item', { guid: 'guid', title: 'title', link: 'link' })) {
      const id = guid ?? link ?? title ?? '';
      ids.push(id);
      // The first look at a feed only learns what is old.
      if (state.seen[url]?.includes(id) ?? true) continue;
      for (const to of state.users)
        await xmpp.send(el('message', { to, type: 'headline' }, ['subject', title], ['body', link]));
    }
    state.seen[url] = ids;
    save();
  });
}
await xmpp.closed;
