// What is measured. A target is the least speed that a contender must have, as a multiple of its baseline's.
const BARE = 'saxes, empty handlers';
const COLLECTOR = 'saxes with xmlns';

const against = (baseline, target, ...names) => names.map((name) => ({ name, baseline, target }));

/** `input` is `files` (each sample), or names one that is made for the suite. Those in one `agree` list must do so. */
export const SUITES = {
  records: {
    input: 'files',
    rows: [
      ...against(COLLECTOR, 1, 'records(record, shape)', 'each(record)'),
      ...against(
        COLLECTOR,
        undefined,
        'saxes',
        'sax',
        'saxen',
        'ltx',
        'htmlparser2',
        'xml-flow',
        'lxml iterparse',
        'xmllint --stream',
      ),
    ],
    agree: [
      [
        COLLECTOR,
        'records(record, shape)',
        'each(record)',
        'saxes',
        'sax',
        'saxen',
        'ltx',
        'htmlparser2',
        'xml-flow',
        'lxml iterparse',
      ],
    ],
  },
  patterns: {
    input: 'files',
    rows: [
      ...against(BARE, 0.85, 'a selective pattern', 'one rule'),
      ...against('a selective pattern', undefined, 'the same, on text that Node decoded'),
      ...against('one rule', 1 / 1.25, '100 rules'),
      ...against('each(record), counted', 1 / 1.3, 'each(record[test]), counted'),
    ],
    agree: [['a selective pattern', 'the same, on text that Node decoded', 'one rule', '100 rules']],
  },
  events: {
    input: 'files',
    rows: against('saxes, async generator', 1.2, 'get() for every event'),
    agree: [['saxes, async generator', 'get() for every event']],
  },
  filters: {
    input: 'files',
    rows: [...against(BARE, 0.65, 'an idle filter'), ...against('an idle filter', 1 / 1.5, 'five idle filters')],
    agree: [['an idle filter', 'five idle filters']],
  },
  documents: {
    input: 'documents',
    rows: against('saxes, a parser each', 0.5, 'a reader each'),
    agree: [['saxes, a parser each', 'a reader each']],
  },
  stanzas: {
    input: 'stanzas',
    rows: against('@xmpp/xml', undefined, 'framer'),
    agree: [['@xmpp/xml', 'framer']],
  },
  parallel: {
    input: 'large',
    rows: [
      ...against('records(record, shape)', 1.5, 'parallel, two threads'),
      ...against('records(record, shape)', undefined, 'saxes', 'htmlparser2', 'lxml iterparse'),
    ],
    agree: [['records(record, shape)', 'parallel, two threads', 'saxes', 'htmlparser2', 'lxml iterparse']],
  },
};

/** These run on 100 MB and on 1 GB, and their peak memory must not grow. */
export const FLAT_MEMORY = [
  'each(record)',
  'one rule',
  'an idle filter',
  'one id kept from every 64 KiB',
  'a tee with one slow branch',
  'framer',
];
