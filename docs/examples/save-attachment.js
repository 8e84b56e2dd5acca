// Saves a base64 attachment of any size: node save-attachment.js FILE ELEMENT OUTPUT
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { read } from 'xml-essex';
import { file } from 'xml-essex/node';

const [path, element, output] = process.argv.slice(2);
const xml = read(file(path));
await xml.get(`start::${element}`);

async function* bytes() {
  // Four characters make three bytes, so what is left over waits for the next piece.
  let rest = '';
  for await (const piece of xml.textChunks()) {
    const text = rest + piece.replace(/\s+/g, '');
    const end = text.length - (text.length % 4);
    rest = text.slice(end);
    yield Buffer.from(text.slice(0, end), 'base64');
  }
  yield Buffer.from(rest, 'base64');
}
await pipeline(bytes, createWriteStream(output));
await xml.close();
