// Inputs that are made up, in the shapes of common files.
const WORDS = 'stream record naïve value river copper window 東京 signal paper orbit lantern'.split(' ');

function feed() {
  const words = (from, count) =>
    Array.from({ length: count }, (_, i) => WORDS[(from + i * i) % WORDS.length]).join(' ');
  const entry = (i) => `
  <entry xml:lang="en">
    <id>urn:example:entry:${1_000_000 + i}</id>
    <title type="text">${words(i, 5)}</title>
    <link rel="alternate" href="https://example.org/items?id=${i}&amp;page=${i % 9}"/>
    <updated>2026-01-${10 + (i % 19)}T12:00:00Z</updated>
    <dc:creator>author ${i % 97}</dc:creator>${`\n    <dc:subject>${words(i, 1)}</dc:subject>`.repeat(i % 4)}
    <media:content url="https://example.org/${i}.jpg" width="640" height="480">${i % 20 ? '' : '<media:rating>5</media:rating>'}</media:content>
    <summary>${words(i, 20 + (i % 30))} &lt;more&gt;</summary>
  </entry>`;
  const namespaces =
    'xmlns="http://www.w3.org/2005/Atom" xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:media="http://search.yahoo.com/mrss/"';
  return `<?xml version="1.0" encoding="UTF-8"?>\n<feed ${namespaces}>${Array.from({ length: 2000 }, (_, i) => entry(i)).join('')}\n</feed>\n`;
}

const PROSE = `the of and in to was is for as on by with from that at which were also first after city river population
  government between during several century district history known station university north album released`.split(
  /\s+/,
);

/** The same numbers below a bound on every run. */
function numbers() {
  let state = 1;
  return (bound) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % bound;
  };
}

const escaped = (text) =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;').replaceAll('"', '&quot;');

const joined = (count, make, between = '') => Array.from({ length: count }, (_, i) => make(i)).join(between);

/** Long prose with entities: mostly a few kilobytes a page, and now and then a hundred. */
function wiki() {
  const below = numbers();
  const words = (count) => joined(count, () => PROSE[below(PROSE.length)], ' ');
  const extras = [
    () => `[[${words(2)}|${words(1)}]]`,
    () =>
      `<ref name="r${below(99)}">{{cite web |title=${words(4)} |url=https://example.org/?a=${below(999)}&b=1}}</ref>`,
    () => `${1800 + below(200)}–${1900 + below(99)}`,
    () => `"${words(3)}"`,
    () => `${below(90)}&nbsp;km`,
    () => `''${words(1)} ${WORDS[below(WORDS.length)]}''`,
  ];
  const paragraph = () => joined(3 + below(6), () => `${words(8 + below(14))} ${extras[below(extras.length)]()}.`, ' ');
  const page = (i) => {
    const isRedirect = i % 20 === 0;
    const paragraphs = i % 97 === 1 ? 60 + below(80) : 1 + below(10);
    const text = isRedirect ? `#REDIRECT [[${words(2)}]]` : joined(paragraphs, paragraph, '\n\n');
    return `
  <page>
    <title>${words(3)}</title>
    <ns>${i % 50 ? 0 : 4}</ns>
    <id>${i}</id>${isRedirect ? `\n    <redirect title="${words(2)}" />` : ''}
    <revision>
      <id>${900_000 + i}</id>
      <timestamp>2026-01-${10 + (i % 19)}T12:00:00Z</timestamp>
      <contributor>
        <username>user ${below(500)}</username>
        <id>${below(99_999)}</id>
      </contributor>
      <comment>${words(5)}</comment>
      <model>wikitext</model>
      <text bytes="${Buffer.byteLength(text)}" xml:space="preserve">${escaped(text)}</text>
    </revision>
  </page>`;
  };
  return `<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.11/" xml:lang="en">${joined(400, page)}\n</mediawiki>\n`;
}

/** Rows of long attributes that are full of entities, with Windows line ends. */
function posts() {
  const below = numbers();
  const words = (count) => joined(count, () => PROSE[below(PROSE.length)], ' ');
  const blocks = [
    () => `<p>${words(10 + below(40))}</p>`,
    () => `<p>${words(8)} <code>${words(1)}()</code> ${words(9)}${below(8) ? '' : '’s'}</p>`,
    () => `<p>${words(6)} <a href="https://example.org/q/${below(9999)}" rel="nofollow">${words(2)}</a></p>`,
    () =>
      `<pre><code>${joined(2 + below(5), () => `if (a &lt; ${below(99)}) print("${words(2)}");`, '\n')}</code></pre>`,
  ];
  const body = () => escaped(joined(2 + below(5), () => blocks[below(4)](), '\n\n')).replaceAll('\n', '&#xA;');
  const date = (i) => `2026-01-${10 + (i % 19)}T12:00:00.${100 + below(900)}`;
  const row = (i) =>
    `\r\n  <row Id="${i}" PostTypeId="${1 + (i % 2)}" CreationDate="${date(i)}" Score="${below(100)}" Body="${body()}"` +
    ` OwnerUserId="${below(99_999)}" LastActivityDate="${date(i)}" Title="${words(7)}"` +
    ` Tags="${escaped(joined(3, () => `<${words(1)}>`))}"${i % 50 ? '' : ` ClosedDate="${date(i)}"`} CommentCount="${below(9)}" />`;
  return `<?xml version="1.0" encoding="utf-8"?>\r\n<posts>${joined(2000, row)}\r\n</posts>`;
}

export const GENERATED = { feed, wiki, posts };

/** Documents of 1 KB each. */
export function smallDocuments(count) {
  const line = (i) => `<line sku="S${1000 + i}"><name>${WORDS[i % 12]} part</name><qty>${i % 9}</qty></line>`;
  const lines = (i) => Array.from({ length: 15 }, (_, j) => line((i + j) % 500)).join('\n');
  return Array.from({ length: count }, (_, i) => Buffer.from(`<order><id>${i}</id>\n${lines(i)}</order>`).toString());
}

/** A stream of chat messages, in chunks of a hundred. */
export function* stanzaStream(count) {
  const message = (i) =>
    `<message from="ann@example.org/home" to="bob@example.org" type="chat" id="m${i}"><body>${WORDS.slice(i % 8).join(' ')}</body>` +
    '<active xmlns="http://jabber.org/protocol/chatstates"/></message>';
  const chunk = Buffer.from(Array.from({ length: 100 }, (_, i) => message(i)).join(''));
  yield Buffer.from('<stream:stream xmlns="jabber:client" xmlns:stream="http://etherx.jabber.org/streams">');
  for (let sent = 0; sent < count; sent += 100) yield chunk;
}
