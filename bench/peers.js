// What people use today. Each entry loads its library, and returns the function that does the job.
import { isAscii } from 'node:buffer';
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { Digest } from './digest.js';

/** The quickest way that we found to give a parser text: blocking reads into one buffer, and ASCII merely copied. */
function* chunksOf({ path }) {
  const fd = openSync(path);
  const buffer = Buffer.allocUnsafeSlow(64 * 1024);
  const decoder = new StringDecoder();
  let wasAscii = true;
  for (let length = readSync(fd, buffer); length > 0; length = readSync(fd, buffer)) {
    const chunk = buffer.subarray(0, length);
    const isPlain = isAscii(chunk);
    yield isPlain && wasAscii ? chunk.toString('latin1') : decoder.write(chunk);
    wasAscii = isPlain;
  }
  closeSync(fd);
}

/** The state machine that SAX users write. It builds no tree, and keeps only the fields that are asked for. */
function collector({ record, key, list }) {
  const digest = new Digest();
  if (key[0] === '@') return rowCollector(digest, record, key.slice(1), list.slice(1));
  const [keyPath, listPath] = [key.split('/'), list.split('/')];
  // How many steps of each path the open elements match. The record itself is at depth 0.
  let [depth, onKey, onList] = [-1, 0, 0];
  let keyText;
  let items;
  let text;
  return {
    totals: digest.totals,
    open(name) {
      if (depth < 0) {
        if (name === record) [depth, keyText, items] = [0, undefined, []];
        return;
      }
      if (onKey === depth && keyPath[depth] === name && ++onKey === keyPath.length) text = '';
      if (onList === depth && listPath[depth] === name && ++onList === listPath.length) text = '';
      depth++;
    },
    text(piece, decode) {
      if (text !== undefined) text += decode ? decode(piece) : piece;
    },
    close() {
      if (depth < 0) return;
      if (depth === 0) digest.add(keyText, items);
      else {
        const isKey = onKey === depth && onKey-- === keyPath.length;
        const isItem = onList === depth && onList-- === listPath.length;
        if (isKey) keyText ??= text;
        if (isItem) items.push(text);
        if (isKey || isItem) text = undefined;
      }
      depth--;
    },
  };
}

/** For records whose fields are attributes. `attribute` gets one's value from what the parser has passed. */
function rowCollector(digest, record, key, item) {
  return {
    totals: digest.totals,
    open(name, attribute, given) {
      if (name === record) digest.add(attribute(key, given), [attribute(item, given)]);
    },
    text() {},
    close() {},
  };
}

const fromObject = (name, attributes) => attributes[name];
const fromNamespaced = (name, attributes) => attributes[name].value;

async function feed(data, parser, answer) {
  for (const chunk of chunksOf(data)) parser.write(chunk);
  await (parser.end ?? parser.close).call(parser);
  return answer;
}

const saxesWith = (use) => async (data) => {
  const { SaxesParser } = await import('saxes');
  return use(SaxesParser, data);
};

const saxesCollector = (xmlns) =>
  saxesWith((SaxesParser, data) => () => {
    const { open, text, close, totals } = collector(data);
    const parser = new SaxesParser({ xmlns });
    const attribute = xmlns ? fromNamespaced : fromObject;
    parser.on('opentag', (tag) => open(tag.name, attribute, tag.attributes));
    parser.on('text', text);
    parser.on('cdata', text);
    parser.on('closetag', close);
    return feed(data, parser, totals);
  });

/** The records in a whole document's object. */
function countNamed(value, name) {
  if (typeof value !== 'object') return 0;
  return Object.entries(value).reduce(
    (sum, [key, inner]) => sum + (key === name ? [inner].flat().length : countNamed(inner, name)),
    0,
  );
}

export const PEERS = {
  'saxes with xmlns': saxesCollector(true),
  saxes: saxesCollector(false),

  'saxes, async generator': saxesWith((SaxesParser, data) => {
    async function* events() {
      const queue = [];
      const parser = new SaxesParser();
      parser.on('opentag', (tag) => queue.push({ type: 'startElement', tag }));
      parser.on('text', (text) => queue.push({ type: 'text', text }));
      parser.on('closetag', (tag) => queue.push({ type: 'endElement', tag }));
      for (const chunk of chunksOf(data)) {
        parser.write(chunk);
        for (const event of queue.splice(0)) yield event;
      }
      parser.close();
    }
    return async () => {
      let elements = 0;
      for await (const { type } of events()) if (type === 'startElement') elements++;
      return elements;
    };
  }),

  'saxes, a parser each': saxesWith(async (SaxesParser, data) => {
    const documents = (await import('./generated.js')).smallDocuments(data.count);
    return () => {
      const { open, text, close, totals } = collector(data);
      for (const document of documents) {
        const parser = new SaxesParser();
        parser.on('opentag', (tag) => open(tag.name));
        parser.on('text', text);
        parser.on('closetag', close);
        parser.write(document).close();
      }
      return totals;
    };
  }),

  async 'fast-xml-parser'(data) {
    const { XMLParser } = await import('fast-xml-parser');
    const options = {
      ignoreAttributes: false,
      parseTagValue: false,
      processEntities: { maxTotalExpansions: Number.POSITIVE_INFINITY },
    };
    return () => countNamed(new XMLParser(options).parse(readFileSync(data.path, 'utf8')), data.record);
  },

  async xml2js(data) {
    const { parseStringPromise } = await import('xml2js');
    return async () => countNamed(await parseStringPromise(readFileSync(data.path, 'utf8')), data.record);
  },

  async sax(data) {
    const { default: sax } = await import('sax');
    return () => {
      const { open, text, close, totals } = collector(data);
      const handlers = {
        onopentag: (tag) => open(tag.name, fromObject, tag.attributes),
        ontext: text,
        oncdata: text,
        onclosetag: close,
      };
      return feed(data, Object.assign(sax.parser(true), handlers), totals);
    };
  },

  async saxen(data) {
    const { Parser } = await import('saxen');
    return () => {
      const { open, text, close, totals } = collector(data);
      const parser = new Parser();
      let decode;
      const attribute = (name, getAttributes) => decode(getAttributes()[name]);
      parser.on('openTag', (name, getAttributes, decodeEntities) => {
        decode = decodeEntities;
        open(name, attribute, getAttributes);
      });
      parser.on('text', text).on('closeTag', close);
      parser.on('cdata', (piece) => text(piece));
      return feed(data, parser, totals);
    };
  },

  async ltx(data) {
    const { default: Parser } = await import('ltx/src/parsers/ltx.js');
    return () => {
      const { open, text, close, totals } = collector(data);
      const parser = new Parser().on('startElement', (name, attributes) => open(name, fromObject, attributes));
      return feed(data, parser.on('text', text).on('endElement', close), totals);
    };
  },

  async htmlparser2(data) {
    const { Parser } = await import('htmlparser2');
    return () => {
      const { open, text, close, totals } = collector(data);
      // Without `onopentag`, it does not collect attributes.
      const onopentag = (name, attributes) => open(name, fromObject, attributes);
      const start = data.key[0] === '@' ? { onopentag } : { onopentagname: open };
      return feed(data, new Parser({ ...start, ontext: text, onclosetag: close }, { xmlMode: true }), totals);
    };
  },

  async 'xml-flow'(data) {
    const [{ default: flow }, { Readable }] = await Promise.all([import('xml-flow'), import('node:stream')]);
    const options = {
      strict: true,
      lowercase: false,
      trim: false,
      normalize: false,
      simplifyNodes: false,
      preserveMarkup: flow.ALWAYS,
    };
    const below = (node, path) =>
      path[0] === '@'
        ? [node.$attrs[path.slice(1)]]
        : path
            .split('/')
            .reduce(
              (nodes, name) => nodes.flatMap(({ $markup = [] }) => $markup.filter((child) => child.$name === name)),
              [node],
            );
    const textOf = (node) => (typeof node === 'string' ? node : (node.$markup ?? []).map(textOf).join(''));
    return () => {
      const digest = new Digest();
      const stream = flow(Readable.from(chunksOf(data)), options);
      stream.on(`tag:${data.record}`, (node) =>
        digest.add(below(node, data.key).map(textOf)[0], below(node, data.list).map(textOf)),
      );
      return new Promise((resolve, reject) => stream.on('end', () => resolve(digest.totals)).on('error', reject));
    };
  },

  async '@xmpp/xml'(data) {
    const [{ Parser }, { stanzaStream }] = await Promise.all([import('@xmpp/xml'), import('./generated.js')]);
    return () => {
      const digest = new Digest();
      const parser = new Parser().on('element', (stanza) => digest.add(stanza.attrs.id, [stanza.getChildText('body')]));
      for (const chunk of stanzaStream(data.count)) parser.write(chunk.toString());
      return digest.totals;
    };
  },
};
