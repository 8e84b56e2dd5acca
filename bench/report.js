/** Prints a Markdown table, so that the docs can take it as it is. */
export function printTable(title, head, rows) {
  const lines = [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`\n### ${title}\n\n${lines.join('\n')}`);
}

const geometricMean = (values) => Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

/** `results` has one list of contenders for each input. A contender that is only a baseline shows its rate. */
export function printSuite(title, inputs, results) {
  const cell = ({ rate, ratio, isWrong }, { unit = 'MB/s' }) =>
    (ratio ? `${ratio.toFixed(2)}x` : `${Math.round(rate).toLocaleString('en')} ${unit}`) + (isWrong ? ', wrong' : '');
  const hasMean = inputs.length > 1;
  const rows = results[0].map(({ name, baseline = '', isOurs, peak, ratio }, row) => [
    isOurs ? `**${name}**` : name,
    baseline,
    ...inputs.map((input, i) => cell(results[i][row], input)),
    ...(hasMean ? [ratio ? `${geometricMean(results.map((each) => each[row].ratio)).toFixed(2)}x` : ''] : []),
    peak ? `${Math.round(Math.max(...results.map((each) => each[row].peak)))} MB` : '',
  ]);
  const names = inputs.map(({ name }) => name);
  printTable(title, ['contender', 'against', ...names, ...(hasMean ? ['mean'] : []), 'peak memory'], rows);
}
