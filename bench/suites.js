// What is measured, and against what.
const XMLLINT = 'xmllint --stream';
const RECORDS = 'records(record, shape)';
const MACHINES = ['saxes with xmlns', 'saxes', 'saxen', 'ltx', 'htmlparser2'];

const against = (baseline, ...names) => names.map((name) => ({ name, baseline }));

/** `input` names one of those in `run.js`. The contenders in one `agree` list must give the same answer. */
export const SUITES = {
  records: {
    input: 'files',
    rows: [...against(XMLLINT, RECORDS, ...MACHINES, 'lxml iterparse'), ...against('saxes with xmlns', 'each(record)')],
    agree: [[...MACHINES, RECORDS, 'each(record)', 'lxml iterparse']],
  },
  objects: {
    input: 'files',
    rows: against('fast-xml-parser', 'objects(record)', 'xml2js'),
    agree: [['fast-xml-parser', 'objects(record)', 'xml2js']],
  },
  selections: {
    input: 'files',
    rows: [
      ...against(XMLLINT, 'a selective pattern', 'one rule', 'essex check'),
      ...against(XMLLINT, 'an idle filter', 'a filter with one rare edit'),
    ],
    agree: [['a selective pattern', 'one rule']],
  },
  scaling: {
    input: 'files',
    rows: [
      ...against('one rule', '100 rules'),
      ...against('an idle filter', 'five idle filters', 'an idle filter, to strings'),
    ],
    agree: [['one rule', '100 rules']],
  },
  events: {
    input: 'files',
    rows: against('saxes, async generator', 'get() for every event'),
    agree: [['saxes, async generator', 'get() for every event']],
  },
  small: {
    input: 'small',
    rows: against('saxes', RECORDS, 'sax', 'xml-flow'),
    agree: [['saxes', RECORDS, 'sax', 'xml-flow']],
  },
  documents: {
    input: 'documents',
    rows: against('saxes, a parser each', 'a reader each'),
    agree: [['saxes, a parser each', 'a reader each']],
  },
  stanzas: {
    input: 'stanzas',
    rows: against('@xmpp/xml', 'framer'),
    agree: [['@xmpp/xml', 'framer']],
  },
  parallel: {
    input: 'large',
    rows: against('essex records', 'essex records --jobs 2'),
    agree: [],
  },
};

/** These run on 100 MB and on 1 GB, and their peak memory must not grow. */
export const FLAT_MEMORY = [
  RECORDS,
  'objects(record)',
  'each(record)',
  'one rule',
  'an idle filter',
  'one id kept from every 64 KiB',
  'a tee with one slow branch',
  'framer',
];
