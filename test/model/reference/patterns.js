// What a pattern matches, and at which event. It knows the forms that `generate/patterns.js` makes.
// A match is `{ at, part, node, value? }`. The part is 'node', 'start', 'end', 'attribute' or 'value'.
import { DOCUMENT } from './document.js';

const VALUE = /^(count|sum|string|boolean|normalize-space)\((.*)\)$/;
/** Of a union, but not of one in brackets such as `(//a | //b)[2]`. */
const BAR = / \| (?!\/\/\w\))/;
const FIRST_STEP = /^(?:Q\{[^}]*}|\[[^\]]*]|[^/])*/;
const POSITION = /\[\d+]|position\(\)|last\(\)/;
const NAMED = /^(start::|end::)?(\*:|Q\{[^}]*})?[\w:]+(\[|$)/;

/**
 * The matches in the order in which they come. `own` is the element of a reader from `within`, and `enclosing` are the
 * nodes of the rule that this one is nested in.
 */
export function matchesOf(document, pattern, { own = DOCUMENT, enclosing } = {}) {
  let matches;
  if (pattern === 'node()') matches = everyEvent(document, enclosing);
  else if (VALUE.test(pattern)) matches = values(document, pattern, own, enclosing);
  else matches = pattern.split(BAR).flatMap((branch) => selected(document, branch, own, enclosing));
  const sorted = matches.sort(
    (a, b) =>
      a.at - b.at ||
      rankOf(document, a) - rankOf(document, b) ||
      a.node.at - b.node.at ||
      (b.part === 'node') - (a.part === 'node'),
  );
  const isSame = (a, b) => a.at === b.at && rankOf(document, a) === rankOf(document, b) && a.node.at === b.node.at;
  return sorted.filter((match, i) => i === 0 || !isSame(sorted[i - 1], match));
}

/** At one event comes the node, then its attributes, then values, and then the end of the node. */
export function rankOf(document, { part, node }) {
  if (part === 'attribute') return 1 + document.events[node.at].attributes.indexOf(node.attribute);
  return { value: 1000, end: 2000 }[part] ?? 0;
}

function everyEvent(document, enclosing) {
  const { events, partners } = document;
  return events.flatMap(({ type }, at) => {
    if (enclosing && !enclosing.some((outer) => outer.at < at && at < partners[outer.at])) return [];
    const isEnd = type.startsWith('end');
    return { at, part: isEnd ? 'end' : 'start', node: { at: isEnd ? partners[at] : at } };
  });
}

function selected(document, branch, own, enclosing) {
  const part = /\b(start|end)(-document)?::/.exec(branch)?.[1] ?? 'node';
  const path = placed(branch, enclosing).replace(/\b(start|end)::/, '');
  const contexts = enclosing ?? [branch.startsWith('.') ? own : DOCUMENT];
  const nodes = branch.includes('-document::') ? [DOCUMENT] : contexts.flatMap((at) => document.evaluate(path, at));
  return nodes.map((node) => ({
    at: part === 'end' ? document.partners[node.at] : node.at,
    part: node.attribute ? 'attribute' : part,
    node,
  }));
}

/** A relative path matches at any depth. In a nested rule, `end::book` and `book/title` may start at the book itself. */
function placed(branch, enclosing) {
  if (/^[./(]/.test(branch)) return branch;
  const [first] = FIRST_STEP.exec(branch);
  const mayBeSelf = NAMED.test(first) && !POSITION.test(first) && (first !== branch || first.startsWith('end::'));
  return enclosing && mayBeSelf ? `descendant-or-self::${branch}` : `.//${branch}`;
}

function values(document, pattern, own, enclosing) {
  const [, name, argument] = VALUE.exec(pattern);
  const path = argument === '.' ? '' : argument;
  const on = (node, isSingle) => ({
    at: knownAt(document, name, path, node),
    part: 'value',
    node,
    value: document.evaluate(pattern, node),
    isSingle,
  });
  if (enclosing) return enclosing.map((node) => on(node, false));
  if (path.startsWith('/')) return [on(DOCUMENT, true)];
  if (path === '' || (own !== DOCUMENT && path.startsWith('.'))) return [on(own, true)];
  return document.evaluate(`descendant-or-self::node()[${path}]`, DOCUMENT).map((node) => on(node, false));
}

/** A value "comes as soon as it is known": a total when no more can come, and any other with its first node. */
function knownAt(document, name, path, context) {
  if (path === '') return document.partners[context.at];
  const nodes = document.evaluate(path, context);
  const textEnd = (node) => (node.attribute ? node.at : document.partners[node.at]);
  const noMore = lastChance(document, path.replace(/^\.?\/(?!\/)/, ''), context.at);
  if (name === 'count' || nodes.length === 0) return noMore;
  if (name === 'sum') return Math.max(noMore, ...nodes.map(textEnd));
  return name === 'boolean' ? nodes[0].at : textEnd(nodes[0]);
}

/** The event after which the path can select nothing more from this node. */
function lastChance(document, path, at) {
  if (path.startsWith('@')) return at;
  const [step] = FIRST_STEP.exec(path);
  const isRootStep = at === 0 && !document.events[0].isFragment && (NAMED.test(step) || step === '*');
  if (!isRootStep) return document.partners[at];
  // A document has only one root.
  const root = document.events.findIndex(({ type }) => type === 'startElement');
  const goesOn = step !== path && document.evaluate(step, DOCUMENT).length > 0;
  return goesOn ? lastChance(document, path.slice(step.length + 1), root) : root;
}
