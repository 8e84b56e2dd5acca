// bob, played by @xmpp/client: node xmpp-peer.js PORT PASSWORD
import { client, xml } from '@xmpp/client';

const [port, password] = process.argv.slice(2);
const xmpp = client({
  service: `xmpp://127.0.0.1:${port}`,
  domain: 'localhost',
  username: 'bob',
  password,
  resource: 'peer',
});
xmpp.iqCallee.get('urn:test', 'double', ({ element }) =>
  xml('double', { xmlns: 'urn:test' }, element.text().repeat(2)),
);
xmpp.on('stanza', async (stanza) => {
  const { from, type } = stanza.attrs;
  const say = (text) => xmpp.send(xml('message', { to: from, type: 'chat' }, xml('body', {}, text)));
  const body = stanza.getChildText('body');
  if (stanza.is('presence') && type === 'subscribe') await xmpp.send(xml('presence', { to: from, type: 'subscribed' }));
  else if (stanza.is('presence') && stanza.getChild('show') && !from.startsWith('bob')) {
    await say(`you are ${stanza.getChildText('show')}: ${stanza.getChildText('status')}`);
  } else if (body?.startsWith('ask ')) {
    const question = xml('iq', { type: 'get', to: from }, xml(body.slice(4), { xmlns: 'urn:test' }));
    await say(
      await xmpp.iqCaller.request(question).then(
        (iq) => iq.children[0].text(),
        (error) => error.condition,
      ),
    );
  } else if (body) await say(`you said ${body}`);
});
await xmpp.start();
await xmpp.send(xml('presence', {}, xml('show', {}, 'away'), xml('status', {}, 'out')));
await xmpp.iqCaller.get(xml('ping', { xmlns: 'urn:xmpp:ping' }), 'localhost');
console.log('online');
