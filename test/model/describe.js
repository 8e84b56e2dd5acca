// Short texts for what the product or the model gives. Names come with their namespaces, so declarations are left out.
import { isDeclaration, parse } from './reference/events.js';

const named = ({ name, namespace }) => (namespace === '' ? name : `${name}{${namespace}}`);
const attribute = (each) => `${named(each)}=${each.value}`;

function startTag(tag) {
  const attributes = tag.attributes.filter((each) => !isDeclaration(each));
  return `<${[named(tag), ...attributes.map(attribute)].join(' ')}>`;
}

const inElement = (event) => (event.type === 'endElement' ? '</>' : describe(event));

export function describe(item) {
  switch (item?.type) {
    case 'element':
      return item.events?.map(inElement).join('') ?? `${startTag(item)}${item.children.map(describe).join('')}</>`;
    case 'startElement':
      return startTag(item);
    case 'endElement':
      return `</${named(item)}>`;
    case 'attribute':
      return `@${attribute(item)}`;
    case 'text':
      return `'${item.text}'`;
    case 'comment':
      return `<!--${item.text}-->`;
    case 'processingInstruction':
      return `<?${item.target} ${item.text}?>`;
    case undefined:
      return typeof item === 'object' || typeof item === 'string' ? JSON.stringify(item, spelledOut) : String(item);
    default:
      return item.type;
  }
}

/** JSON would lose `undefined` and `NaN`. */
const spelledOut = (_, value) => (value === undefined || Number.isNaN(value) ? `(${value})` : value);

/** Written XML, such that any beginning of it gives a beginning of the whole's description. */
export function describeXml(xml) {
  const events = parse(xml.replace(/<[^>]*$/, '')).slice(1, -1);
  let depth = 0;
  const parts = events.map((event) => {
    if (event.type === 'startElement') depth++;
    if (event.type === 'endElement') depth--;
    if (event.type !== 'text') return describe(event);
    // White space outside the root is no event.
    return depth === 0 ? event.text.replaceAll(' ', '') : event.text;
  });
  return parts.join('');
}
