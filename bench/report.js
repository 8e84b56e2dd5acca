/** Prints a Markdown table, so that the docs can take it as it is. */
export function printTable(title, head, rows) {
  const lines = [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`\n### ${title}\n\n${lines.join('\n')}`);
}

/** `results` has one list of contenders for each input. */
export function printSuite(title, inputs, results) {
  const cell = ({ rate, ratio, target, isWrong }, { unit = 'MB/s' }) => {
    const speed = `${Math.round(rate).toLocaleString('en')} ${unit}`;
    const notes = `${ratio < target ? ', missed' : ''}${isWrong ? ', wrong answer' : ''}`;
    return (ratio ? `${ratio.toFixed(2)}x, ${speed}` : speed) + notes;
  };
  const rows = results[0].map(({ name, baseline = '', target, isOurs, peak }, row) => [
    isOurs ? `**${name}**` : name,
    baseline,
    target ? `${target.toFixed(2)}x` : '',
    ...inputs.map((input, i) => cell(results[i][row], input)),
    peak ? `${Math.round(Math.max(...results.map((each) => each[row].peak)))} MB` : '',
  ]);
  printTable(title, ['contender', 'against', 'target', ...inputs.map(({ name }) => name), 'peak memory'], rows);
}

/** Bars of the record job, a panel for each input. */
export function drawChart(inputs, results) {
  const fastest = Math.max(...results.flat().map(({ rate }) => rate));
  const label = (x, y, text, more = '') => `<text x="${x}" y="${y}" ${more}>${text.replace(/[&<]/g, ' ')}</text>`;
  const names = results[0].toSorted((a, b) => b.rate - a.rate).map(({ name }) => name);
  const parts = names.map((name, row) => label(160, 47 + 22 * row, name, 'text-anchor="end"'));
  inputs.forEach((input, panel) => {
    const x = 170 + 220 * panel;
    parts.push(label(x, 20, `${input.name}, MB/s`, 'font-weight="bold"'));
    for (const { name, rate, isOurs } of results[panel]) {
      const [y, width] = [34 + 22 * names.indexOf(name), Math.round((180 * rate) / fastest)];
      parts.push(`<rect x="${x}" y="${y}" width="${width}" height="17" fill="${isOurs ? '#1f6feb' : '#9aa4af'}"/>`);
      parts.push(label(x + width + 4, y + 13, rate.toFixed(0)));
    }
  });
  const size = `width="${170 + 220 * inputs.length}" height="${42 + 22 * names.length}"`;
  const background = `<title>Speed of the record job</title>\n<rect ${size} fill="#fff"/>`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13">\n${background}\n${parts.join('\n')}\n</svg>\n`;
}
