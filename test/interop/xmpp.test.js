import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'uvu';
import { el } from 'xml-essex';
import { StanzaError, StreamError } from 'xml-essex/xmpp';
import { PROJECT } from '../support/commands.js';
import { collect, fails, temporaryFolder, until } from '../support/index.js';
import { PASSWORD, SECRET, withProsody } from '../support/prosody.js';
import { withServer } from '../support/servers.js';

const WAIT = { timeout: 15_000 };
const BOB = 'bob@localhost/peer';
const iq = (type, to, name, xmlns, ...content) => el('iq', { type, to }, el(name, { xmlns }, ...content));

/** Runs a program of the project's for as long as `use` takes. */
async function withProgram(server, path, args, use) {
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: server.certPath, XMPP_PASSWORD: PASSWORD, XMPP_SECRET: SECRET };
  const child = spawn(process.execPath, [join(PROJECT, path), ...args], { env, stdio: ['ignore', 'pipe', 'inherit'] });
  const exit = once(child, 'exit');
  try {
    await use(child, exit);
  } finally {
    child.kill();
    await exit;
  }
}

test('our client and component exchange messages, presence and IQs with @xmpp/client', () =>
  withProsody({}, (server) =>
    withProgram(server, 'test/support/xmpp-peer.js', [server.port, PASSWORD], async (peer, exit) => {
      assert.equal(String((await Promise.race([once(peer.stdout, 'data'), exit]))[0]), 'online\n');
      const [ann, news] = [await server.client('ann'), await server.component()];
      assert.deepEqual([ann.jid, news.jid], ['ann@localhost/here', 'news.localhost']);
      for (const us of [ann, news]) {
        const answerTo = async (stanza) => {
          await us.send(stanza);
          return (await us.get('message', WAIT)).value('body');
        };
        const message = (body) => el('message', { to: BOB, type: 'chat' }, ['body', body]);
        us.on('iq/Q{urn:test}name', (_, ctx) => ctx.reply(el('name', { xmlns: 'urn:test' }, us.jid)));
        assert.equal(await answerTo(message('<é & 😀>')), 'you said <é & 😀>');
        assert.equal(await answerTo(message('ask name')), us.jid);
        assert.equal(await answerTo(message('ask other')), 'service-unavailable');
        assert.equal(
          await answerTo(el('presence', { to: BOB }, ['show', 'dnd'], ['status', 'busy'])),
          'you are dnd: busy',
        );
        assert.equal((await us.request(iq('get', BOB, 'double', 'urn:test', 'ab'))).text, 'abab');
        const error = await fails(us.request(iq('get', BOB, 'none', 'urn:test')), 'STANZA_ERROR');
        assert.deepEqual(
          [error instanceof StanzaError, error.condition, error.type],
          [true, 'service-unavailable', 'cancel'],
        );
      }
      await ann.presence();
      await ann.setContact('bob@localhost', { name: 'Bob', groups: ['Work'] });
      await ann.subscribe(BOB);
      assert.equal((await ann.get(`presence[@from = "${BOB}"][show = "away"]`, WAIT)).value('status'), 'out');
      const again = await server.client('ann', { jid: 'ann@localhost' });
      const contact = { jid: 'bob@localhost', name: 'Bob', subscription: 'to', pending: false, groups: ['Work'] };
      for (const { roster } of [ann, again]) assert.deepEqual([...roster.values()], [contact]);
      await again.removeContact('bob@localhost');
      await until(() => ann.roster.size === 0);
      await Promise.all([ann, again, news].map((each) => each.close().then(() => each.closed)));
    }),
  ));

test('the best mechanism on offer is used, and the log hides it all', async () => {
  const all = ['SCRAM-SHA-256', 'SCRAM-SHA-1', 'PLAIN'];
  for (const [rank, mechanism] of all.entries()) {
    const settings = `disable_sasl_mechanisms = { "DIGEST-MD5"${all
      .slice(0, rank)
      .map((name) => `, "${name}"`)
      .join('')} }`;
    await withProsody({ settings }, async (server) => {
      const lines = [];
      await (await server.client('ann', { log: ({ text }) => lines.push(text) })).close();
      await (await server.client('zoë', { password: 'pa\u0308\u00A0ß' })).close();
      assert.match(
        lines.find((line) => line.includes('<auth')),
        new RegExp(`mechanism="${mechanism}">\\[hidden]<`),
      );
      assert.equal(
        (await fails(server.client('ann', { password: 'wrong' }), 'AUTHENTICATION', /password/)).condition,
        'not-authorized',
      );
    });
  }
});

test('an untrusted certificate, a wrong secret and a second login are clear errors', () =>
  withProsody({}, async (server) => {
    await fails(server.client('ann', { tls: undefined }), 'TLS', /certificate.*tls.ca/);
    await fails(server.client('ann', { tls: false }), 'TLS', /requires TLS/);
    await fails(server.client('ann', { jid: 'ann@other.localhost' }), 'STREAM_ERROR', /host-unknown/);
    await fails(server.component({ secret: 'wrong' }), 'AUTHENTICATION', /secret/);
    await fails(server.component({ domain: 'other.localhost' }), 'STREAM_ERROR', /host-unknown/);
    const [first, second] = [await server.client('ann'), await server.client('ann')];
    await assert.rejects(first.get(), (error) => error instanceof StreamError && error.condition === 'conflict');
    await second.close();
  }));

test('a server without STARTTLS is refused, unless that is allowed', () =>
  withProsody({ tls: false }, async (server) => {
    await fails(server.client('ann'), 'TLS', /does not offer STARTTLS/);
    await (await server.client('ann', { tls: { required: false } })).close();
  }));

test('a killed server rejects all that waits, and reconnect waits for it to come back', () =>
  withProsody({}, async (server) => {
    const reconnect = { delay: 20, maxDelay: 100 };
    const [ann, bob, news] = [
      await server.client('ann'),
      await server.client('bob', { reconnect }),
      await server.component({ reconnect }),
    ];
    const unanswered = news.get('iq');
    const waiting = [
      ann.get(),
      collect(ann.each()),
      ann.closed,
      ann.request(iq('get', 'news.localhost', 'q', 'urn:test')),
    ];
    const rejected = Promise.all(waiting.map((each) => fails(each, 'CONNECTION_LOST')));
    await unanswered;
    await server.kill();
    await rejected;
    await fails(server.client('ann'), 'CONNECTION_FAILED');
    await server.start();
    await news.request(iq('get', 'localhost', 'ping', 'urn:xmpp:ping'));
    await bob.message('news.localhost', 'back');
    assert.equal((await news.get('message', WAIT)).text, 'back');
    await Promise.all([bob.close(), news.close()]);
  }));

test('example: the sensor accepts a subscription, and publishes its state', () =>
  withProsody({}, async (server) => {
    const sensor = join(temporaryFolder(), 'state');
    writeFileSync(sensor, 'closed\n');
    await withProgram(
      server,
      'docs/examples/xmpp-sensor.js',
      ['bot@localhost', sensor, `127.0.0.1:${server.port}`],
      async () => {
        const ann = await server.client('ann');
        await ann.presence();
        await ann.subscribe('bot@localhost');
        assert.equal((await ann.get('presence[status = "closed"]', WAIT)).value('show'), 'away');
        writeFileSync(sensor, 'open\n');
        assert.equal((await ann.get('presence[status = "open"]', WAIT)).value('show'), undefined);
        await ann.close();
      },
    );
  }));

test('example: the notifier waits until its recipient is not busy', () =>
  withProsody({}, async (server) => {
    const ann = await server.client('ann');
    await ann.presence({ show: 'dnd' });
    const args = ['bot@localhost', 'ann@localhost', 'done', `127.0.0.1:${server.port}`];
    await withProgram(server, 'docs/examples/xmpp-notify.js', args, async (_, exit) => {
      await ann.approve((await ann.get('presence[@type = "subscribe"]', WAIT)).attr('from'));
      await fails(ann.get('message', { timeout: 300 }), 'TIMEOUT');
      await ann.presence();
      assert.deepEqual([(await ann.get('message', WAIT)).text, (await exit)[0]], ['done', 0]);
    });
    await ann.close();
  }));

test('example: the news component answers queries, and remembers who registered', () => {
  const titles = ['old'];
  const item = (title) => `<item><title>${title}</title><link>https://example.org/${title}</link></item>`;
  const feed = createServer((_, response) =>
    response.end(`<rss><channel>${titles.map(item).join('')}</channel></rss>`),
  );
  return withServer(feed, (feedPort) =>
    withProsody({}, async (server) => {
      const state = join(temporaryFolder(), 'state.json');
      const args = [
        'news.localhost',
        `127.0.0.1:${server.componentPort}`,
        state,
        '0.05',
        `http://127.0.0.1:${feedPort}/`,
      ];
      const ann = await server.client('ann');
      await ann.presence();
      const query = (type, xmlns) => ann.request(iq(type, 'news.localhost', 'query', xmlns));
      await withProgram(server, 'docs/examples/xmpp-headlines.js', args, async () => {
        await until(() => existsSync(state));
        assert.equal((await query('get', 'jabber:iq:version')).value('query/name'), 'Headlines');
        assert.ok(
          (await query('get', 'http://jabber.org/protocol/disco#info')).find(
            'query/feature[@var = "jabber:iq:register"]',
          ),
        );
        assert.ok((await query('get', 'jabber:iq:register')).find('query/instructions'));
        await query('set', 'jabber:iq:register');
      });
      titles.unshift('new');
      await withProgram(server, 'docs/examples/xmpp-headlines.js', args, async () => {
        assert.equal((await ann.get('message[@type = "headline"]', WAIT)).value('subject'), 'new');
        await fails(ann.get('message', { timeout: 300 }), 'TIMEOUT');
      });
      await ann.close();
    }),
  );
});

test.run();
