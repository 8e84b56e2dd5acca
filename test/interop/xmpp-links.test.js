// Against Prosody, over links that break and with neighbours that misbehave.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { test } from 'uvu';
import { el } from 'xml-essex';
import { withBadLink } from '../support/bad-link.js';
import { fails, SEED, sleep, until } from '../support/index.js';
import { withProsody } from '../support/prosody.js';

const WAIT = { timeout: 15_000 };
const FRAIL = { reconnect: { delay: 5, maxDelay: 50 }, ping: { interval: 200, timeout: 600 }, timeout: 1500 };
const COUNT = 10_000;

test('10,000 messages each way arrive once and in order, over a link that breaks 50 times', () =>
  withProsody({ smacks: true }, (server) =>
    withBadLink(server.port, async (port, damage) => {
      const moments = fc.sample(fc.tuple(fc.noBias(fc.nat(150)), fc.constantFrom('cut', 'freeze', 'near'), fc.nat(3)), {
        ...SEED,
        numRuns: 50,
      });
      const [errors, statuses] = [[], []];
      const onError = (error) => errors.push(error);
      const ann = await server.client('ann', { ...FRAIL, port, onError, onStatus: (status) => statuses.push(status) });
      const bob = await server.client('bob', { onError });
      const got = new Map([
        [ann, []],
        [bob, []],
      ]);
      for (const [us, texts] of got) us.on('message', (message) => texts.push(Number(message.value('body'))));
      const step = COUNT / moments.length;
      for (const [round, [moment, kind, pause]] of moments.entries()) {
        for (let i = 0; i < step; i++) {
          if (i === moment) await sleep(pause).then(() => damage(kind));
          await Promise.all([
            ann.message(bob.jid, String(round * step + i)),
            bob.message(ann.jid, String(round * step + i)),
          ]);
          if (i % 20 === 0) await sleep();
        }
        // Prosody gives a session up when more than 500 stanzas wait for it.
        await until(() => statuses.length === 2 * round + 2 && got.get(ann).length > (round + 0.5) * step);
      }
      await until(() => got.get(ann).length >= COUNT && got.get(bob).length >= COUNT);
      await Promise.all([ann.close(), bob.close()]);
      assert.deepEqual(errors, []);
      for (const texts of got.values())
        assert.deepEqual(
          texts,
          Array.from({ length: COUNT }, (_, i) => i),
        );
    }),
  ));

test('when the server has forgotten the session, the program hears what may be lost', () =>
  withProsody({ smacks: true }, (server) =>
    withBadLink(server.port, async (port, damage) => {
      const losses = [];
      const ann = await server.client('ann', { ...FRAIL, port, onError: (loss) => losses.push(loss) });
      await ann.presence();
      await ann.get('presence', WAIT);
      await sleep(100);
      damage('freeze');
      await ann.message('bob@localhost', 'lost');
      await server.kill();
      await server.start();
      await ann.get('presence', WAIT);
      assert.deepEqual(
        losses.map(({ stanzas }) => stanzas.map(({ text }) => text)),
        [['lost']],
      );
      await ann.close();
    }),
  ));

test("a component's pings keep a live link, and it comes back after a cut on its side only", () =>
  withProsody({}, (server) =>
    withBadLink(server.componentPort, async (port, damage, cutAll) => {
      const statuses = [];
      const news = await server.component({ ...FRAIL, port, onStatus: (status) => statuses.push(status) });
      await fails(news.get('*', { timeout: 1500 }), 'TIMEOUT');
      assert.deepEqual(statuses, []);
      damage('near');
      await sleep(300);
      cutAll();
      await until(() => statuses.includes('online'));
      await news.request(el('iq', { type: 'get', to: 'localhost' }, el('ping', { xmlns: 'urn:xmpp:ping' })));
      await news.close();
    }),
  ));

test('no message from another user ends the session', () =>
  withProsody({ smacks: true }, async (server) => {
    const losses = [];
    const [ann, bob] = [
      await server.client('ann', { onError: ({ code }) => losses.push(code) }),
      await server.client('bob'),
    ];
    const attributes = Array.from({ length: 10_001 }, (_, i) => [`a${i}`, '']);
    for (const content of [
      ['body', "'".repeat(180_000)],
      el('body', new Map(attributes)),
      ['body', { 'xml:foo': 1 }],
    ]) {
      await bob.send(el('message', { to: ann.jid }, content));
      await fails(
        bob.request(el('iq', { type: 'set', to: ann.jid }, content)),
        'STANZA_ERROR',
        /policy-violation|bad-request/,
      );
      await bob.message(ann.jid, 'next');
      assert.equal((await ann.get('message', WAIT)).text, 'next');
    }
    assert.deepEqual(losses, [...Array(4).fill('LIMIT_EXCEEDED'), 'MALFORMED', 'MALFORMED']);
    for (const to of ['straße@localhost', 'ｂｏｂ@localhost/here'])
      await fails(ann.request(el('iq', { type: 'get', to }, ['q']), WAIT), 'STANZA_ERROR');
    await Promise.all([ann.close(), bob.close()]);
  }));

test.run();
