// Random documents and patterns. They are small, and use few names, so that patterns often match.
import fc from 'fast-check';

const pick = (...values) => fc.constantFrom(...values);
const name = pick('a', 'a', 'b', 'b', 'c', 'p:a');
const datum = pick('1', '2', '3', '1', '2', 'x', 'y', 'xy', ' 2 ', '-1', '0.5', '😀x', 'x y');

const attributes = fc
  .tuple(
    fc.option(datum, { freq: 2 }),
    fc.option(datum, { freq: 2 }),
    fc.option(pick('en', 'en-GB', 'de'), { freq: 2 }),
    fc.nat(5),
  )
  .map(
    ([x, y, lang, n]) =>
      `${x ? ` x="${x}"` : ''}${y ? ` y="${y}"` : ''}${lang && n === 0 ? ` xml:lang="${lang}"` : ''}`,
  );

function content(depth) {
  const leaves = [
    { weight: 4, arbitrary: datum },
    { weight: 1, arbitrary: pick('<!--1-->', '<!--x-->', '<?pi 2?>') },
  ];
  const child = depth === 0 ? fc.oneof(...leaves) : fc.oneof(...leaves, { weight: 9, arbitrary: element(depth - 1) });
  return fc.array(child, { maxLength: depth === 0 ? 1 : 4 }).map((parts) => parts.join(''));
}

function element(depth) {
  return fc.tuple(name, attributes, content(depth)).map(([tag, more, inside]) => `<${tag}${more}>${inside}</${tag}>`);
}

/** Every element has a distinct `n`, by which a match is recognised. */
export const documentText = fc
  .tuple(pick('a', 'b'), attributes, content(3), content(2))
  .map(([tag, more, ...inside]) => {
    let count = 0;
    return `<${tag} xmlns:p="urn:p"${more}>${inside.join('')}</${tag}>`.replace(
      /<[abcp][:a]*/g,
      (open) => `${open} n="${count++}"`,
    );
  });

const join = (...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map((texts) => texts.join(''));
const often = (weight, arbitrary) => ({ weight, arbitrary });

const FORWARD = ['descendant::', 'descendant-or-self::', 'self::', 'following-sibling::', 'following-sibling::'];
const BACKWARD = ['parent::', 'ancestor::', 'ancestor-or-self::'];
const IN_MEMORY = ['preceding-sibling::', 'following::', 'preceding::', ...BACKWARD];

/** `inMemory` adds the axes that a stream refuses. */
export function expressions({ inMemory }) {
  const test = fc.oneof(
    often(8, name),
    often(4, pick('*')),
    often(2, pick('node()', 'text()', 'text()', 'comment()', 'p:*', 'processing-instruction()')),
  );
  const axis = fc.oneof(
    often(12, pick('')),
    often(5, pick(...FORWARD)),
    often(inMemory ? 4 : 1, pick(...(inMemory ? IN_MEMORY : BACKWARD))),
  );
  const attribute = pick('@x', '@y', '@x', '@*', '@*[2]', '@x[. = 1]');
  const slash = pick('/', '/', '//');
  const relation = pick(' = ', ' = ', ' != ', ' < ', ' <= ', ' > ', ' >= ');
  const number = pick('0', '1', '2', '3', '0.5', '-1');
  const string = datum.map((text) => `"${text}"`);
  const position = pick(
    '1',
    '2',
    '1',
    '3',
    'last()',
    'last() - 1',
    'position() > 1',
    'position() < 3',
    'position() != last()',
    'position() mod 2 = 0',
    'last() > 2',
    '2 >= position()',
  );

  const level = (depth) => {
    const inner = depth > 0 ? level(depth - 1) : undefined;
    const predicate = inner
      ? fc.oneof(often(3, position), often(6, inner.boolean), often(1, inner.number))
      : fc.oneof(position, attribute);
    const predicates = fc.oneof(
      often(inner ? 5 : 12, pick('')),
      often(4, join('[', predicate, ']')),
      often(1, join('[', predicate, '][', predicate, ']')),
    );
    const step = join(axis, test, predicates);
    const steps = fc.oneof(
      often(5, step),
      often(3, join(step, slash, step)),
      often(1, join(step, slash, step, slash, step)),
    );
    const relative = fc.oneof(often(6, steps), often(1, join(steps, '/', attribute)));
    const absolute = join(pick('/', '//', '//'), relative);
    const near = fc.oneof(
      often(10, relative),
      often(4, attribute),
      often(2, pick('.', '../@x', 'ancestor::*/@y', 'ancestor::a[1]/@x', 'b/..')),
      often(2, join('.//', relative)),
    );
    const nodes = fc.oneof(
      often(14, near),
      often(1, absolute),
      often(1, join('(', near, ' | ', near, ')')),
      often(1, join('(', steps, ' | ', steps, ')[', position, ']')),
    );
    const values = (paths) => {
      const text = fc.oneof(
        join(pick('string(', 'string(', 'normalize-space(', 'name(', 'local-name(', 'namespace-uri('), paths, ')'),
        join('concat(', paths, ', ', paths, ')'),
        join('substring(', paths, ', ', number, pick('', ', 1', ', 1 div 0'), ')'),
        join(pick('substring-before(', 'substring-after('), paths, ', ', string, ')'),
        join('translate(', paths, ', "x1😀", "1😀")'),
      );
      const numeric = fc.oneof(
        often(
          4,
          join(
            pick('count(', 'count(', 'sum(', 'number(', 'string-length(', 'round(', 'floor(', 'ceiling(', '-('),
            paths,
            ')',
          ),
        ),
        often(1, join('(', paths, ')', pick(' + ', ' - ', ' * ', ' div ', ' mod '), number)),
        often(1, join('count(', paths, ') - 1')),
      );
      const operand = fc.oneof(number, number, string, paths, numeric, text, pick('true()', 'false()'));
      const simple = fc.oneof(
        often(4, paths),
        often(2, join('not(', paths, ')')),
        often(6, join('(', fc.oneof(paths, paths, numeric, text), ')', relation, operand)),
        often(
          1,
          join(operand, relation, '(', fc.oneof(paths, numeric), ')').map((expr) => expr.replace(/^\/ /, '(/) ')),
        ),
        often(1, join(pick('contains(', 'starts-with('), paths, ', ', string, ')')),
      );
      const boolean = fc.oneof(
        often(12, simple),
        often(4, join('(', simple, ')', pick(' and ', ' or '), '(', simple, ')')),
        // libxml2-wasm evaluates from the root element, so what is meant for the document must not use its context.
        often(1, pick(paths === absolute ? 'true()' : 'lang("en")')),
      );
      return { boolean, number: numeric, any: fc.oneof(text, numeric, join('boolean(', boolean, ')')) };
    };
    return { ...values(nodes), relative, absolute, steps, nodes, absoluteValue: values(absolute).any };
  };

  const { relative, absolute, absoluteValue, nodes, any, steps } = level(2);
  const branch = fc.oneof(
    relative.map((text) => ({ text, xpath: `//${text}` })),
    absolute.map((text) => ({ text, xpath: text })),
  );
  const same = (text) => ({ text, xpath: text });
  const pattern = fc.oneof(
    often(8, branch),
    often(
      1,
      fc.tuple(branch, branch).map(([a, b]) => ({ text: `${a.text} | ${b.text}`, xpath: `${a.xpath} | ${b.xpath}` })),
    ),
    often(1, join('(', absolute, ' | ', absolute, ')[', position, ']', fc.oneof(pick(''), join('/', steps))).map(same)),
  );
  return { pattern: pattern.filter(({ text }) => text !== 'node()'), absoluteValue, nodes, value: any };
}
