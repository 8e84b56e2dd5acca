// Takes mail addresses and comments out, and leaves every other byte alone: essex run redact.js FILE -o OUT
import { rules } from 'xml-essex';

const ADDRESS = /[\w.+-]{1,64}@[\w-]+(?:\.[\w-]+)+/g;

export default rules({
  'comment()': (_, ctx) => ctx.drop(),
  '@*[contains(., "@")]': ({ value }, ctx) => ctx.replace(value.replace(ADDRESS, '[hidden]')),
  'text()[contains(., "@")]': ({ text }, ctx) => ctx.replace(text.replace(ADDRESS, '[hidden]')),
});
