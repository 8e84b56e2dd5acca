// Sends a message once its recipient is available and not busy.
// XMPP_PASSWORD=… node xmpp-notify.js robot@example.org ann@example.org "The build is done" [host:port]
import { client, parseJid } from 'xml-essex/xmpp';

const [jid, recipient, text, server] = process.argv.slice(2);
const [host, port] = server?.split(':') ?? [];
const xmpp = await client({ jid, password: process.env.XMPP_PASSWORD ?? '', host, port: Number(port) || undefined });

const { bare } = parseJid(recipient);
await xmpp.presence();
await xmpp.subscribe(bare);
const free = 'presence[not(@type) and starts-with(@from, $who) and not(show[. != "chat"])]';
const presence = await xmpp.get(free, { variables: { who: `${bare}/` } });
await xmpp.message(presence.value('string(@from)'), text);
await xmpp.close();
