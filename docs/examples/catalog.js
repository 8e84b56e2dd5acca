// An imperative handler, with a rule beside it: node catalog.js [FILE]
import { read } from 'xml-essex';
import { file } from 'xml-essex/node';

const xml = read(file(process.argv[2] ?? new URL('catalog.xml', import.meta.url)));
xml.on('comment()', ({ text }) => console.log(`note:${text.trimEnd()}`));
const vendor = await xml.get('header/vendor');
for await (const book of xml.each('book[price > 10]')) console.log(`${vendor.text}: ${book.value('title')}`);
