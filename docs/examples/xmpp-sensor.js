// Publishes a sensor's state as presence, to anyone who subscribes.
// XMPP_PASSWORD=… node xmpp-sensor.js door@example.org /run/door-state [host:port]
import { readFile } from 'node:fs/promises';
import { client } from 'xml-essex/xmpp';

const [jid, sensor, server] = process.argv.slice(2);
const [host, port] = server?.split(':') ?? [];
const password = process.env.XMPP_PASSWORD ?? '';
const xmpp = await client({ jid, password, host, port: Number(port) || undefined, reconnect: true });

xmpp.on('presence[@type = "subscribe"]', (request) => xmpp.approve(request.value('string(@from)')));

let published = '';
xmpp.every(500, async () => {
  const status = (await readFile(sensor, 'utf8')).trim();
  if (status !== published) await xmpp.presence({ status, show: status === 'closed' ? 'away' : undefined });
  published = status;
});
await xmpp.closed;
