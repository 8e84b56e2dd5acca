// Which kinds of node a step can reach, in any document.
import type { Axis, NodeTest, Step } from './ast.js';

/** A set of kinds of node, one bit for each. */
export type Kinds = number;

export const DOCUMENT: Kinds = 1;
const ELEMENT: Kinds = 2;
const ATTRIBUTE: Kinds = 4;
const TEXT: Kinds = 8;
const COMMENT: Kinds = 16;
const INSTRUCTION: Kinds = 32;
const PARENTS: Kinds = DOCUMENT | ELEMENT;
const CONTENT: Kinds = ELEMENT | TEXT | COMMENT | INSTRUCTION;
export const ANY_KIND: Kinds = DOCUMENT | ATTRIBUTE | CONTENT;

const TESTED: Record<NodeTest['type'], Kinds> = {
  document: DOCUMENT,
  element: ELEMENT,
  attribute: ATTRIBUTE,
  text: TEXT,
  comment: COMMENT,
  processingInstruction: INSTRUCTION,
  node: ANY_KIND,
  event: ANY_KIND,
};

const NAMES = new Map<Kinds, string>([
  [DOCUMENT, 'the document'],
  [ELEMENT, 'an element'],
  [ATTRIBUTE, 'an attribute'],
  [TEXT, 'a text'],
  [COMMENT, 'a comment'],
  [INSTRUCTION, 'an instruction'],
]);

export function kindsAfter({ axis, test }: Step, from: Kinds): Kinds {
  return namesDeclaration(test) ? 0 : kindsAlong(axis, from) & TESTED[test.type];
}

function kindsAlong(axis: Axis, from: Kinds): Kinds {
  switch (axis) {
    case 'self':
      return from;
    case 'attribute':
      return from & ELEMENT ? ATTRIBUTE : 0;
    case 'child':
    case 'descendant':
      return from & PARENTS ? CONTENT : 0;
    case 'descendant-or-self':
      return from | kindsAlong('descendant', from);
    case 'parent':
    case 'ancestor':
      return from === DOCUMENT ? 0 : PARENTS;
    case 'ancestor-or-self':
      return from | kindsAlong('ancestor', from);
    case 'following-sibling':
    case 'preceding-sibling':
      return from & CONTENT ? CONTENT : 0;
    default:
      return from === DOCUMENT ? 0 : CONTENT;
  }
}

function namesDeclaration({ type, name, prefix }: NodeTest): boolean {
  return type === 'attribute' && (prefix ?? name?.split(':')[0]) === 'xmlns';
}

/** For a step that reaches nothing: the cause, and what was probably meant. */
export function whyEmpty({ axis, test }: Step, from: Kinds): string {
  if (namesDeclaration(test)) return 'a namespace declaration is no attribute to XPath; use namespace-uri()';
  const start = NAMES.get(from) ?? 'the node before it';
  if (kindsAlong(axis, from) !== 0) {
    const advice = axis === 'attribute' ? 'write @name or @*' : 'test the name with name(), or use another axis';
    return `the ${axis} axis of ${start} never holds ${NAMES.get(TESTED[test.type])}; ${advice}`;
  }
  const lacking = axis === 'attribute' ? 'attributes' : axis === 'child' || axis === 'descendant' ? 'children' : axis;
  if (from === DOCUMENT) return `the document has no ${lacking}; its root element is /*`;
  return `${start} has no ${lacking}; its own value is ".", and its element is ".."`;
}
