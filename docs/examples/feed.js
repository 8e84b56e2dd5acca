// The entries of an Atom feed, whatever prefixes it uses: node feed.js FILE-OR-URL
import { read } from 'xml-essex';
import { file } from 'xml-essex/node';

const place = process.argv[2];
const xml = read(/^https?:/.test(place) ? await fetch(place) : file(place), {
  namespaces: { a: 'http://www.w3.org/2005/Atom', media: 'http://search.yahoo.com/mrss/' },
});
const entries = xml.records('a:entry', {
  title: 'normalize-space(a:title)',
  link: 'a:link[not(@rel) or @rel = "alternate"]/@href',
  images: ['.//media:thumbnail/@url'],
});
for await (const { title, link, images } of entries) console.log(title, link, ...images);
